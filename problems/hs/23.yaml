name: hs23
description: The shortest vector beyond a line and four conics.
source: Hock and Schittkowski (1981), Test Examples for Nonlinear Programming Codes, problem 23
tags: [constrained, bounded, linear-constraints, nonlinear-constraints]
parameters:
  x: {size: 2, start: [3, 1], lower: -50, upper: 50}
minimize: x[1]^2 + x[2]^2
constraints:
  - x[1] + x[2] >= 1
  - x[1]^2 + x[2]^2 >= 1
  - 9*x[1]^2 + x[2]^2 >= 9
  - x[1]^2 - x[2] >= 0
  - x[2]^2 - x[1] >= 0
reference: {objective: 2, local_minima: [9.472135955]}

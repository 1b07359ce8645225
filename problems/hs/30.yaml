name: hs30
description: The shortest vector outside a cylinder, whose normal is parallel to a bound's at the solution.
source: Hock and Schittkowski (1981), Test Examples for Nonlinear Programming Codes, problem 30
tags: [constrained, bounded, nonlinear-constraints]
parameters:
  x: {size: 3, start: 1, lower: [1, -10, -10], upper: 10}
minimize: x[1]^2 + x[2]^2 + x[3]^2
constraints:
  - x[1]^2 + x[2]^2 >= 1
reference: {objective: 1}

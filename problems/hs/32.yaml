name: hs32
description: A convex quadratic on the simplex, with a cubic inequality.
source: Hock and Schittkowski (1981), Test Examples for Nonlinear Programming Codes, problem 32
tags: [constrained, bounded, linear-constraints, nonlinear-constraints]
parameters:
  x: {size: 3, start: [0.1, 0.7, 0.2], lower: 0}
minimize: (x[1] + 3*x[2] + x[3])^2 + 4*(x[1] - x[2])^2
constraints:
  - 6*x[2] + 4*x[3] - x[1]^3 >= 3
  - x[1] + x[2] + x[3] == 1
reference: {objective: 1}

name: hs35
description: Beale's convex quadratic program.
source: Hock and Schittkowski (1981), Test Examples for Nonlinear Programming Codes, problem 35
tags: [constrained, bounded, linear-constraints]
parameters:
  x: {size: 3, start: 0.5, lower: 0}
minimize: 9 - 8*x[1] - 6*x[2] - 4*x[3] + 2*x[1]^2 + 2*x[2]^2 + x[3]^2 + 2*x[1]*x[2] + 2*x[1]*x[3]
constraints:
  - x[1] + x[2] + 2*x[3] <= 3
reference: {objective: 0.111111111111}

name: hs76
description: A convex quadratic program with three inequalities.
source: Hock and Schittkowski (1981), Test Examples for Nonlinear Programming Codes, problem 76
tags: [constrained, bounded, linear-constraints]
parameters:
  x: {size: 4, start: 0.5, lower: 0}
minimize: x[1]^2 + 0.5*x[2]^2 + x[3]^2 + 0.5*x[4]^2 - x[1]*x[3] + x[3]*x[4] - x[1] - 3*x[2] + x[3] - x[4]
constraints:
  - x[1] + 2*x[2] + x[3] + x[4] <= 5
  - 3*x[1] + x[2] + 2*x[3] - x[4] <= 4
  - x[2] + 4*x[3] >= 1.5
reference: {objective: -4.68181818182}

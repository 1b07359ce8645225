name: hs113
description: Wong's second problem, a convex quadratic with three linear and five quadratic inequalities.
source: Hock and Schittkowski (1981), Test Examples for Nonlinear Programming Codes, problem 113
tags: [constrained, linear-constraints, nonlinear-constraints]
parameters:
  x: {size: 10, start: [2, 3, 5, 5, 1, 2, 7, 3, 6, 10]}
minimize: >-
  x[1]^2 + x[2]^2 + x[1]*x[2] - 14*x[1] - 16*x[2] + (x[3] - 10)^2 + 4*(x[4] - 5)^2 + (x[5] - 3)^2
  + 2*(x[6] - 1)^2 + 5*x[7]^2 + 7*(x[8] - 11)^2 + 2*(x[9] - 10)^2 + (x[10] - 7)^2 + 45
constraints:
  - 4*x[1] + 5*x[2] - 3*x[7] + 9*x[8] <= 105
  - 10*x[1] - 8*x[2] - 17*x[7] + 2*x[8] <= 0
  - -8*x[1] + 2*x[2] + 5*x[9] - 2*x[10] <= 12
  - 3*(x[1] - 2)^2 + 4*(x[2] - 3)^2 + 2*x[3]^2 - 7*x[4] <= 120
  - 5*x[1]^2 + 8*x[2] + (x[3] - 6)^2 - 2*x[4] <= 40
  - 0.5*(x[1] - 8)^2 + 2*(x[2] - 4)^2 + 3*x[5]^2 - x[6] <= 30
  - x[1]^2 + 2*(x[2] - 2)^2 - 2*x[1]*x[2] + 14*x[5] - 6*x[6] <= 0
  - -3*x[1] + 6*x[2] + 12*(x[9] - 8)^2 - 7*x[10] <= 0
reference: {objective: 24.3062090682}

name: hs43
description: The Rosen-Suzuki problem, a convex quadratic in three quadrics.
source: Hock and Schittkowski (1981), Test Examples for Nonlinear Programming Codes, problem 43
tags: [constrained, nonlinear-constraints]
parameters:
  x: {size: 4, start: 0}
minimize: x[1]^2 + x[2]^2 + 2*x[3]^2 + x[4]^2 - 5*x[1] - 5*x[2] - 21*x[3] + 7*x[4]
constraints:
  - x[1]^2 + x[2]^2 + x[3]^2 + x[4]^2 + x[1] - x[2] + x[3] - x[4] <= 8
  - x[1]^2 + 2*x[2]^2 + x[3]^2 + 2*x[4]^2 - x[1] - x[4] <= 10
  - 2*x[1]^2 + x[2]^2 + x[3]^2 + 2*x[1] - x[2] - x[4] <= 5
reference: {objective: -44}

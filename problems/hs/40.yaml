name: hs40
description: The greatest product of four variables on three polynomial equalities.
source: Hock and Schittkowski (1981), Test Examples for Nonlinear Programming Codes, problem 40
tags: [constrained, nonlinear-constraints]
parameters:
  x: {size: 4, start: 0.8}
minimize: -x[1]*x[2]*x[3]*x[4]
constraints:
  - x[1]^3 + x[2]^2 == 1
  - x[1]^2*x[4] - x[3] == 0
  - x[4]^2 - x[2] == 0
reference: {objective: -0.25}

name: hs78
description: Powell's product of five variables on three polynomial equalities.
source: Hock and Schittkowski (1981), Test Examples for Nonlinear Programming Codes, problem 78
tags: [constrained, nonlinear-constraints]
parameters:
  x: {size: 5, start: [-2, 1.5, 2, -1, -1]}
minimize: prod(x[i] for i in 1..5)
constraints:
  - sum(x[i]^2 for i in 1..5) == 10
  - x[2]*x[3] - 5*x[4]*x[5] == 0
  - x[1]^3 + x[2]^3 == -1
reference: {objective: -2.91970040896, local_minima: [-0.8235948301]}

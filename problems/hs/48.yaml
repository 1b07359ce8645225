name: hs48
description: A semidefinite quadratic on two linear equalities.
source: Hock and Schittkowski (1981), Test Examples for Nonlinear Programming Codes, problem 48
tags: [constrained, linear-constraints]
parameters:
  x: {size: 5, start: [3, 5, -3, 2, -2]}
minimize: (x[1] - 1)^2 + (x[2] - x[3])^2 + (x[4] - x[5])^2
constraints:
  - sum(x[i] for i in 1..5) == 5
  - x[3] - 2*(x[4] + x[5]) == -3
reference: {objective: 0}

name: hs26
description: A quartic on one equality, with a singular reduced Hessian at the solution.
source: Hock and Schittkowski (1981), Test Examples for Nonlinear Programming Codes, problem 26
tags: [constrained, nonlinear-constraints]
parameters:
  x: {size: 3, start: [-2.6, 2, 2]}
minimize: (x[1] - x[2])^2 + (x[2] - x[3])^4
constraints:
  - (1 + x[2]^2)*x[1] + x[3]^4 == 3
reference: {objective: 0}

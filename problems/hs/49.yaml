name: hs49
description: Even powers on two linear equalities, with a singular reduced Hessian at the solution.
source: Hock and Schittkowski (1981), Test Examples for Nonlinear Programming Codes, problem 49
tags: [constrained, linear-constraints]
parameters:
  x: {size: 5, start: [10, 7, 2, -3, 0.8]}
minimize: (x[1] - x[2])^2 + (x[3] - 1)^2 + (x[4] - 1)^4 + (x[5] - 1)^6
constraints:
  - x[1] + x[2] + x[3] + 4*x[4] == 7
  - x[3] + 5*x[5] == 6
reference: {objective: 0}

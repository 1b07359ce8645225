name: hs46
description: Even powers on two nonlinear equalities, with a singular reduced Hessian at the solution.
source: Hock and Schittkowski (1981), Test Examples for Nonlinear Programming Codes, problem 46
tags: [constrained, nonlinear-constraints]
parameters:
  x: {size: 5, start: [0.7071067811865476, 1.75, 0.5, 2, 2]}
minimize: (x[1] - x[2])^2 + (x[3] - 1)^2 + (x[4] - 1)^4 + (x[5] - 1)^6
constraints:
  - x[1]^2*x[4] + sin(x[4] - x[5]) == 1
  - x[2] + x[3]^4*x[4]^2 == 2
reference: {objective: 0, local_minima: [0.02108892863, 3.95024704]}

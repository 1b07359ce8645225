name: hs80
description: The exponential of the objective of problem 78, in a box.
source: Hock and Schittkowski (1981), Test Examples for Nonlinear Programming Codes, problem 80
tags: [constrained, bounded, nonlinear-constraints]
parameters:
  x:
    size: 5
    start: [-2, 2, 2, -1, -1]
    lower: [-2.3, -2.3, -3.2, -3.2, -3.2]
    upper: [2.3, 2.3, 3.2, 3.2, 3.2]
minimize: exp(prod(x[i] for i in 1..5))
constraints:
  - sum(x[i]^2 for i in 1..5) == 10
  - x[2]*x[3] - 5*x[4]*x[5] == 0
  - x[1]^3 + x[2]^3 == -1
reference: {objective: 0.0539498477703, local_minima: [0.4388512199]}

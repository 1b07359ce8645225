name: hs79
description: Powers of differences on three polynomial equalities, a variant of problem 47.
source: Hock and Schittkowski (1981), Test Examples for Nonlinear Programming Codes, problem 79
tags: [constrained, nonlinear-constraints]
parameters:
  x: {size: 5, start: 2}
minimize: (x[1] - 1)^2 + (x[1] - x[2])^2 + (x[2] - x[3])^2 + (x[3] - x[4])^4 + (x[4] - x[5])^4
constraints:
  - x[1] + x[2]^2 + x[3]^3 == 2 + 3*sqrt(2)
  - x[2] - x[3]^2 + x[4] == 2*sqrt(2) - 2
  - x[1]*x[5] == 2
reference: {objective: 0.0787768208711, local_minima: [13.9668249, 27.45200409, 27.52196145, 86.52753972, 649.504865]}

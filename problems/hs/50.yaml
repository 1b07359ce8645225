name: hs50
description: Powers of differences on three linear equalities.
source: Hock and Schittkowski (1981), Test Examples for Nonlinear Programming Codes, problem 50
tags: [constrained, linear-constraints]
parameters:
  x: {size: 5, start: [35, -31, 11, 5, -5]}
minimize: (x[1] - x[2])^2 + (x[2] - x[3])^2 + (x[3] - x[4])^4 + (x[4] - x[5])^2
constraints:
  - x[i] + 2*x[i+1] + 3*x[i+2] == 6 for i in 1..3
reference: {objective: 0}

name: hs77
description: Even powers on two nonlinear equalities, a variant of problem 46.
source: Hock and Schittkowski (1981), Test Examples for Nonlinear Programming Codes, problem 77
tags: [constrained, nonlinear-constraints]
parameters:
  x: {size: 5, start: 2}
minimize: (x[1] - 1)^2 + (x[1] - x[2])^2 + (x[3] - 1)^2 + (x[4] - 1)^4 + (x[5] - 1)^6
constraints:
  - x[1]^2*x[4] + sin(x[4] - x[5]) == 2*sqrt(2)
  - x[2] + x[3]^4*x[4]^2 == 8 + sqrt(2)
reference: {objective: 0.24150512879, local_minima: [4.602561512, 5.533357279, 9.908760197]}

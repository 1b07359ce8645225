name: hs60
description: A quartic on one polynomial equality, in a box.
source: Hock and Schittkowski (1981), Test Examples for Nonlinear Programming Codes, problem 60
tags: [constrained, bounded, nonlinear-constraints]
parameters:
  x: {size: 3, start: 2, lower: -10, upper: 10}
minimize: (x[1] - 1)^2 + (x[1] - x[2])^2 + (x[2] - x[3])^4
constraints:
  - x[1]*(1 + x[2]^2) + x[3]^4 == 4 + 3*sqrt(2)
reference: {objective: 0.0325682002538, local_minima: [2.189660588]}

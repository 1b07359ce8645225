name: hs53
description: A sum of squares on three homogeneous linear equalities, in a box.
source: Hock and Schittkowski (1981), Test Examples for Nonlinear Programming Codes, problem 53
tags: [constrained, bounded, linear-constraints]
parameters:
  x: {size: 5, start: 2, lower: -10, upper: 10}
minimize: (x[1] - x[2])^2 + (x[2] + x[3] - 2)^2 + (x[4] - 1)^2 + (x[5] - 1)^2
constraints:
  - x[1] + 3*x[2] == 0
  - x[3] + x[4] - 2*x[5] == 0
  - x[2] - x[5] == 0
reference: {objective: 4.09302325581}

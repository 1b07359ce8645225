name: hs52
description: A sum of squares on three homogeneous linear equalities.
source: Hock and Schittkowski (1981), Test Examples for Nonlinear Programming Codes, problem 52
tags: [constrained, linear-constraints]
parameters:
  x: {size: 5, start: 2}
minimize: (4*x[1] - x[2])^2 + (x[2] + x[3] - 2)^2 + (x[4] - 1)^2 + (x[5] - 1)^2
constraints:
  - x[1] + 3*x[2] == 0
  - x[3] + x[4] - 2*x[5] == 0
  - x[2] - x[5] == 0
reference: {objective: 5.32664756447}

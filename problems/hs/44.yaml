name: hs44
description: A bilinear program with local minima at several vertices.
source: Hock and Schittkowski (1981), Test Examples for Nonlinear Programming Codes, problem 44
tags: [constrained, bounded, linear-constraints]
parameters:
  x: {size: 4, start: 0, lower: 0}
minimize: x[1] - x[2] - x[3] - x[1]*x[3] + x[1]*x[4] + x[2]*x[3] - x[2]*x[4]
constraints:
  - x[1] + 2*x[2] <= 8
  - 4*x[1] + x[2] <= 12
  - 3*x[1] + 4*x[2] <= 12
  - 2*x[3] + x[4] <= 8
  - x[3] + 2*x[4] <= 8
  - x[3] + x[4] <= 5
reference: {objective: -15, local_minima: [-13]}

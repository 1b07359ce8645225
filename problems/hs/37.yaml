name: hs37
description: The post office parcel of greatest volume.
source: Hock and Schittkowski (1981), Test Examples for Nonlinear Programming Codes, problem 37
tags: [constrained, bounded, linear-constraints]
parameters:
  x: {size: 3, start: 10, lower: 0, upper: 42}
minimize: -x[1]*x[2]*x[3]
constraints:
  - x[1] + 2*x[2] + 2*x[3] <= 72
  - x[1] + 2*x[2] + 2*x[3] >= 0
reference: {objective: -3456}

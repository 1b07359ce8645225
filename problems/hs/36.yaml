name: hs36
description: The post office parcel of greatest volume, with limits on its sides.
source: Hock and Schittkowski (1981), Test Examples for Nonlinear Programming Codes, problem 36
tags: [constrained, bounded, linear-constraints]
parameters:
  x: {size: 3, start: 10, lower: 0, upper: [20, 11, 42]}
minimize: -x[1]*x[2]*x[3]
constraints:
  - x[1] + 2*x[2] + 2*x[3] <= 72
reference: {objective: -3300}

name: hs4
description: A cubic whose minimum is a corner of its bounds.
source: Hock and Schittkowski (1981), Test Examples for Nonlinear Programming Codes, problem 4
tags: [bounded]
parameters:
  x: {size: 2, start: [1.125, 0.125], lower: [1, 0]}
minimize: (x[1] + 1)^3/3 + x[2]
reference: {objective: 2.66666666667}

name: hs7
description: A logarithmic objective on a closed quartic curve.
source: Hock and Schittkowski (1981), Test Examples for Nonlinear Programming Codes, problem 7
tags: [constrained, nonlinear-constraints]
parameters:
  x: {size: 2, start: 2}
minimize: log(1 + x[1]^2) - x[2]
constraints:
  - (1 + x[1]^2)^2 + x[2]^2 == 4
reference: {objective: -1.73205080757, local_minima: [1.732050808]}

name: hs8
description: A constant objective, so only the crossing of a circle and a hyperbola is sought.
source: Hock and Schittkowski (1981), Test Examples for Nonlinear Programming Codes, problem 8
tags: [constrained, nonlinear-constraints]
parameters:
  x: {size: 2, start: [2, 1]}
minimize: -1
constraints:
  - x[1]^2 + x[2]^2 == 25
  - x[1]*x[2] == 9
reference: {objective: -1}

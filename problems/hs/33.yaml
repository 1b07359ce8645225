name: hs33
description: >-
  A cubic inside a cone and outside a sphere. The start leads to (0, 0, 2), a stationary point of value -4 that
  is no minimum.
source: Hock and Schittkowski (1981), Test Examples for Nonlinear Programming Codes, problem 33
tags: [constrained, bounded, nonlinear-constraints]
parameters:
  x: {size: 3, start: [0, 0, 3], lower: 0, upper: [.inf, .inf, 5]}
minimize: (x[1] - 1)*(x[1] - 2)*(x[1] - 3) + x[3]
constraints:
  - x[3]^2 - x[1]^2 - x[2]^2 >= 0
  - x[1]^2 + x[2]^2 + x[3]^2 >= 4
reference: {objective: -4.58578643763}

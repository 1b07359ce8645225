name: hs11
description: The point above a parabola that is nearest to (5, 0).
source: Hock and Schittkowski (1981), Test Examples for Nonlinear Programming Codes, problem 11
tags: [constrained, nonlinear-constraints]
parameters:
  x: {size: 2, start: [4.9, 0.1]}
minimize: (x[1] - 5)^2 + x[2]^2 - 25
constraints:
  - x[2] - x[1]^2 >= 0
reference: {objective: -8.49846422315}

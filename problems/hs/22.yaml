name: hs22
description: The point between a line and a parabola that is nearest to (2, 1).
source: Hock and Schittkowski (1981), Test Examples for Nonlinear Programming Codes, problem 22
tags: [constrained, linear-constraints, nonlinear-constraints]
parameters:
  x: {size: 2, start: 2}
minimize: (x[1] - 2)^2 + (x[2] - 1)^2
constraints:
  - x[1] + x[2] <= 2
  - x[2] - x[1]^2 >= 0
reference: {objective: 1}

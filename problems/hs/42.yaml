name: hs42
description: The point of a cylinder that is nearest to (1, 2, 3, 4), with one coordinate prescribed.
source: Hock and Schittkowski (1981), Test Examples for Nonlinear Programming Codes, problem 42
tags: [constrained, nonlinear-constraints]
parameters:
  x: {size: 4, start: 1}
minimize: sum((x[i] - i)^2 for i in 1..4)
constraints:
  - x[1] == 2
  - x[3]^2 + x[4]^2 == 2
reference: {objective: 13.8578643763}

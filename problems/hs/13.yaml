name: hs13
description: The minimum (1, 0) is a cusp of the feasible set, where no Lagrange multipliers exist.
source: Hock and Schittkowski (1981), Test Examples for Nonlinear Programming Codes, problem 13
tags: [constrained, bounded, nonlinear-constraints]
parameters:
  x: {size: 2, start: -2, lower: 0}
minimize: (x[1] - 2)^2 + x[2]^2
constraints:
  - (1 - x[1])^3 - x[2] >= 0
reference: {objective: 1}

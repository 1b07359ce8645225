name: hs24
description: A quintic on a triangle, least at a vertex.
source: Hock and Schittkowski (1981), Test Examples for Nonlinear Programming Codes, problem 24
tags: [constrained, bounded, linear-constraints]
parameters:
  x: {size: 2, start: [1, 0.5], lower: 0}
minimize: ((x[1] - 3)^2 - 9)*x[2]^3/(27*sqrt(3))
constraints:
  - x[1]/sqrt(3) - x[2] >= 0
  - x[1] + sqrt(3)*x[2] >= 0
  - x[1] + sqrt(3)*x[2] <= 6
reference: {objective: -1}

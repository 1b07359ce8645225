name: hs75
description: Power dispatch from two generators, with phase angles of at most 0.48.
source: Hock and Schittkowski (1981), Test Examples for Nonlinear Programming Codes, problem 75
tags: [constrained, bounded, linear-constraints, nonlinear-constraints]
parameters:
  x: {size: 4, start: 0, lower: [0, 0, -0.48, -0.48], upper: [1200, 1200, 0.48, 0.48]}
minimize: 3*x[1] + 1e-6*x[1]^3 + 2*x[2] + 2e-6/3*x[2]^3
constraints:
  - x[4] - x[3] >= -0.48
  - x[3] - x[4] >= -0.48
  - 1000*sin(-x[3] - 0.25) + 1000*sin(-x[4] - 0.25) + 894.8 - x[1] == 0
  - 1000*sin(x[3] - 0.25) + 1000*sin(x[3] - x[4] - 0.25) + 894.8 - x[2] == 0
  - 1000*sin(x[4] - 0.25) + 1000*sin(x[4] - x[3] - 0.25) + 1294.8 == 0
reference: {objective: 5174.41269538}

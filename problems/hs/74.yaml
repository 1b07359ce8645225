name: hs74
description: Power dispatch from two generators, with phase angles of at most 0.55.
source: Hock and Schittkowski (1981), Test Examples for Nonlinear Programming Codes, problem 74
tags: [constrained, bounded, linear-constraints, nonlinear-constraints]
parameters:
  x: {size: 4, start: 0, lower: [0, 0, -0.55, -0.55], upper: [1200, 1200, 0.55, 0.55]}
minimize: 3*x[1] + 1e-6*x[1]^3 + 2*x[2] + 2e-6/3*x[2]^3
constraints:
  - x[4] - x[3] >= -0.55
  - x[3] - x[4] >= -0.55
  - 1000*sin(-x[3] - 0.25) + 1000*sin(-x[4] - 0.25) + 894.8 - x[1] == 0
  - 1000*sin(x[3] - 0.25) + 1000*sin(x[3] - x[4] - 0.25) + 894.8 - x[2] == 0
  - 1000*sin(x[4] - 0.25) + 1000*sin(x[4] - x[3] - 0.25) + 1294.8 == 0
reference: {objective: 5126.4981096}

name: hs95
description: A linear cost with four bilinear inequalities. Problems 95 to 98 differ only in b.
source: Hock and Schittkowski (1981), Test Examples for Nonlinear Programming Codes, problem 95
tags: [constrained, bounded, nonlinear-constraints]
constants:
  b: [4.97, -1.88, -29.08, -78.02]
parameters:
  x: {size: 6, start: 0, lower: 0, upper: [0.31, 0.046, 0.068, 0.042, 0.028, 0.0134]}
minimize: 4.3*x[1] + 31.8*x[2] + 63.3*x[3] + 15.8*x[4] + 68.5*x[5] + 4.7*x[6]
constraints:
  - >-
    17.1*x[1] + 38.2*x[2] + 204.2*x[3] + 212.3*x[4] + 623.4*x[5] + 1495.5*x[6]
    - 169*x[1]*x[3] - 3580*x[3]*x[5] - 3810*x[4]*x[5] - 18500*x[4]*x[6] - 24300*x[5]*x[6] >= b[1]
  - >-
    17.9*x[1] + 36.8*x[2] + 113.9*x[3] + 169.7*x[4] + 337.8*x[5] + 1385.2*x[6]
    - 139*x[1]*x[3] - 2450*x[4]*x[5] - 16600*x[4]*x[6] - 17200*x[5]*x[6] >= b[2]
  - -273*x[2] - 70*x[4] - 819*x[5] + 26000*x[4]*x[5] >= b[3]
  - 159.9*x[1] - 311*x[2] + 587*x[4] + 391*x[5] + 2198*x[6] - 14000*x[1]*x[6] >= b[4]
reference: {objective: 0.0156195252424}

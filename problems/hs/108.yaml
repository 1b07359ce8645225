name: hs108
description: The largest hexagon under limits of 1 on the distances between its vertices.
source: Hock and Schittkowski (1981), Test Examples for Nonlinear Programming Codes, problem 108
tags: [constrained, bounded, nonlinear-constraints]
parameters:
  x: {size: 9, start: 1, lower: [-.inf, -.inf, -.inf, -.inf, -.inf, -.inf, -.inf, -.inf, 0]}
minimize: -0.5*(x[1]*x[4] - x[2]*x[3] + x[3]*x[9] - x[5]*x[9] + x[5]*x[8] - x[6]*x[7])
constraints:
  - x[3]^2 + x[4]^2 <= 1
  - x[5]^2 + x[6]^2 <= 1
  - x[9]^2 <= 1
  - x[1]^2 + (x[2] - x[9])^2 <= 1
  - (x[1] - x[5])^2 + (x[2] - x[6])^2 <= 1
  - (x[1] - x[7])^2 + (x[2] - x[8])^2 <= 1
  - (x[3] - x[5])^2 + (x[4] - x[6])^2 <= 1
  - (x[3] - x[7])^2 + (x[4] - x[8])^2 <= 1
  - x[7]^2 + (x[8] - x[9])^2 <= 1
  - x[3]*x[9] >= 0
  - x[5]*x[8] - x[6]*x[7] >= 0
  - x[1]*x[4] - x[2]*x[3] >= 0
  - x[5]*x[9] <= 0
reference: {objective: -0.866025403784, local_minima: [-0.6749814429]}

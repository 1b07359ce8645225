name: betts
description: Betts's quadratic with bounds and one linear constraint. The start is infeasible.
source: SAS/IML User's Guide, nonlinear optimization examples
tags: [constrained, bounded]
parameters:
  x: {size: 2, start: [-1, -1], lower: [2, -50], upper: [50, 50]}
minimize: 0.01 * x[1]^2 + x[2]^2 - 100
constraints:
  - line: 10 * x[1] - x[2] >= 10
reference:
  objective: -99.96
  parameters:
    x: [2, 0]

name: rosen-suzuki
description: >-
  Rosen and Suzuki's convex quadratic with three quadratic constraints, whose multipliers have the sizes 1, 0 and 2.
source: Rosen and Suzuki, Construction of Nonlinear Programming Test Problems (1965)
tags: [constrained]
parameters:
  x: {size: 4, start: 1}
minimize: x[1]^2 + x[2]^2 + 2 * x[3]^2 + x[4]^2 - 5 * x[1] - 5 * x[2] - 21 * x[3] + 7 * x[4]
constraints:
  - first: sum(x[i]^2 for i in 1..4) + x[1] - x[2] + x[3] - x[4] <= 8
  - second: x[1]^2 + 2 * x[2]^2 + x[3]^2 + 2 * x[4]^2 - x[1] - x[4] <= 10
  - third: 2 * x[1]^2 + x[2]^2 + x[3]^2 + 2 * x[1] - x[2] - x[4] <= 5
reference:
  objective: -44
  parameters:
    x: [0, 1, 2, -1]

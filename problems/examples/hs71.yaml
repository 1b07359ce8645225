name: hs71
description: >-
  Hock and Schittkowski's problem 71 as NAG states it: the sum of squares is an inequality, and there is a further
  linear constraint, inactive at the solution.
source: NAG Fortran Library, the example of E04UCF
tags: [constrained, bounded]
parameters:
  x: {size: 4, start: [1, 5, 5, 1], lower: 1, upper: 5}
minimize: x[1] * x[4] * (x[1] + x[2] + x[3]) + x[3]
constraints:
  - total: sum(x[i] for i in 1..4) <= 20
  - squares: sum(x[i]^2 for i in 1..4) <= 40
  - product: prod(x[i] for i in 1..4) >= 25
reference:
  objective: 17.0140172891563
  parameters:
    x: [1, 4.742999637264417, 3.821149984184874, 1.379408293172672]

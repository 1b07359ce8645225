name: hs71
description: A cubic on a sphere, with a floor on the product of the variables.
source: Hock and Schittkowski (1981), Test Examples for Nonlinear Programming Codes, problem 71
tags: [constrained, bounded, nonlinear-constraints]
parameters:
  x: {size: 4, start: [1, 5, 5, 1], lower: 1, upper: 5}
minimize: x[1]*x[4]*(x[1] + x[2] + x[3]) + x[3]
constraints:
  - product: x[1]*x[2]*x[3]*x[4] >= 25
  - squares: x[1]^2 + x[2]^2 + x[3]^2 + x[4]^2 == 40
reference: {objective: 17.0140172892, local_minima: [27.1464282, 32.94438717]}

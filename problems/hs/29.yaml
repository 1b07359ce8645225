name: hs29
description: The largest box in an ellipsoid.
source: Hock and Schittkowski (1981), Test Examples for Nonlinear Programming Codes, problem 29
tags: [constrained, nonlinear-constraints]
parameters:
  x: {size: 3, start: 1}
minimize: -x[1]*x[2]*x[3]
constraints:
  - x[1]^2 + 2*x[2]^2 + 4*x[3]^2 <= 48
reference: {objective: -22.627416998}

name: hs93
description: The design of a transformer.
source: Hock and Schittkowski (1981), Test Examples for Nonlinear Programming Codes, problem 93
tags: [constrained, bounded, nonlinear-constraints]
parameters:
  x: {size: 6, start: [5.54, 4.4, 12.02, 11.82, 0.702, 0.852], lower: 0}
define:
  u: x[1]*x[4]*(x[1] + x[2] + x[3])
  v: x[2]*x[3]*(x[1] + 1.57*x[2] + x[4])
minimize: 0.0204*u + 0.0187*v + 0.0607*u*x[5]^2 + 0.0437*v*x[6]^2
constraints:
  - 0.001*prod(x[i] for i in 1..6) >= 2.07
  - 0.00062*u*x[5]^2 + 0.00058*v*x[6]^2 <= 1
reference: {objective: 135.075962829}

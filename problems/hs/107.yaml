# The book's start is one component short. S2MPJ gives x[7] the start of x[5] and x[6].
name: hs107
description: Static power scheduling on a network of three nodes.
source: Hock and Schittkowski (1981), Test Examples for Nonlinear Programming Codes, problem 107
tags: [constrained, bounded, nonlinear-constraints]
constants:
  c: 48.4/50.176*sin(0.25)
  d: 48.4/50.176*cos(0.25)
parameters:
  x:
    size: 9
    start: [0.8, 0.8, 0.2, 0.2, 1.0454, 1.0454, 1.0454, 0, 0]
    lower: [0, 0, -.inf, -.inf, 0.90909, 0.90909, 0.90909, -.inf, -.inf]
    upper: [.inf, .inf, .inf, .inf, 1.0909, 1.0909, 1.0909, .inf, .inf]
define:
  y1: sin(x[8])
  y2: cos(x[8])
  y3: sin(x[9])
  y4: cos(x[9])
  y5: sin(x[8] - x[9])
  y6: cos(x[8] - x[9])
minimize: 3000*x[1] + 1000*x[1]^3 + 2000*x[2] + 666.667*x[2]^3
constraints:
  - 0.4 - x[1] + 2*c*x[5]^2 - x[5]*x[6]*(d*y1 + c*y2) - x[5]*x[7]*(d*y3 + c*y4) == 0
  - 0.4 - x[2] + 2*c*x[6]^2 + x[5]*x[6]*(d*y1 - c*y2) + x[6]*x[7]*(d*y5 - c*y6) == 0
  - 0.8 + 2*c*x[7]^2 + x[5]*x[7]*(d*y3 - c*y4) - x[6]*x[7]*(d*y5 + c*y6) == 0
  - 0.2 - x[3] + 2*d*x[5]^2 + x[5]*x[6]*(c*y1 - d*y2) + x[5]*x[7]*(c*y3 - d*y4) == 0
  - 0.2 - x[4] + 2*d*x[6]^2 - x[5]*x[6]*(c*y1 + d*y2) - x[6]*x[7]*(c*y5 + d*y6) == 0
  - -0.337 + 2*d*x[7]^2 - x[5]*x[7]*(c*y3 + d*y4) + x[6]*x[7]*(c*y5 - d*y6) == 0
reference: {objective: 5055.01180354}

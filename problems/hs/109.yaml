name: hs109
description: Power dispatch with voltages and reactive power, from a start outside the bounds.
source: Hock and Schittkowski (1981), Test Examples for Nonlinear Programming Codes, problem 109
tags: [constrained, bounded, linear-constraints, nonlinear-constraints]
constants:
  a: 50.176
  b: sin(0.25)
  c: cos(0.25)
parameters:
  x:
    size: 9
    start: 0
    lower: [0, 0, -0.55, -0.55, 196, 196, 196, -400, -400]
    upper: [.inf, .inf, 0.55, 0.55, 252, 252, 252, 800, 800]
minimize: 3*x[1] + 1e-6*x[1]^3 + 2*x[2] + 5.22074e-7*x[2]^3
constraints:
  - x[4] - x[3] >= -0.55
  - x[3] - x[4] >= -0.55
  - x[1]^2 + x[8]^2 <= 2250000
  - x[2]^2 + x[9]^2 <= 2250000
  - x[5]*x[6]*sin(-x[3] - 0.25) + x[5]*x[7]*sin(-x[4] - 0.25) + 2*b*x[5]^2 + a*(400 - x[1]) == 0
  - x[5]*x[6]*sin(x[3] - 0.25) + x[6]*x[7]*sin(x[3] - x[4] - 0.25) + 2*b*x[6]^2 + a*(400 - x[2]) == 0
  - x[5]*x[7]*sin(x[4] - 0.25) + x[6]*x[7]*sin(x[4] - x[3] - 0.25) + 2*b*x[7]^2 + 881.779*a == 0
  - >-
    x[5]*x[6]*cos(-x[3] - 0.25) + x[5]*x[7]*cos(-x[4] - 0.25)
    + (0.0007533*a - 2*c)*x[5]^2 + a*(x[8] - 200) == 0
  - >-
    x[5]*x[6]*cos(x[3] - 0.25) + x[6]*x[7]*cos(x[3] - x[4] - 0.25)
    + (0.0007533*a - 2*c)*x[6]^2 + a*(x[9] - 200) == 0
  - >-
    x[5]*x[7]*cos(x[4] - 0.25) + x[6]*x[7]*cos(x[4] - x[3] - 0.25)
    + (0.0007533*a - 2*c)*x[7]^2 - 22.938*a == 0
reference: {objective: 5362.06918111}

name: hs106
description: The design of a heat exchanger, with badly scaled constraints.
source: Hock and Schittkowski (1981), Test Examples for Nonlinear Programming Codes, problem 106
tags: [constrained, bounded, linear-constraints, nonlinear-constraints]
parameters:
  x:
    size: 8
    start: [5000, 5000, 5000, 200, 350, 150, 225, 425]
    lower: [100, 1000, 1000, 10, 10, 10, 10, 10]
    upper: [10000, 10000, 10000, 1000, 1000, 1000, 1000, 1000]
minimize: x[1] + x[2] + x[3]
constraints:
  - 0.0025*(x[4] + x[6]) <= 1
  - 0.0025*(x[5] + x[7] - x[4]) <= 1
  - 0.01*(x[8] - x[5]) <= 1
  - x[1]*x[6] - 833.33252*x[4] - 100*x[1] >= -83333.333
  - x[2]*x[7] - 1250*x[5] - x[2]*x[4] + 1250*x[4] >= 0
  - x[3]*x[8] - x[3]*x[5] + 2500*x[5] >= 1250000
reference: {objective: 7049.24802053}

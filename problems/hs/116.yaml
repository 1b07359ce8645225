name: hs116
description: A membrane separation in three stages.
source: Hock and Schittkowski (1981), Test Examples for Nonlinear Programming Codes, problem 116
tags: [constrained, bounded, linear-constraints, nonlinear-constraints]
parameters:
  x:
    size: 13
    start: [0.5, 0.8, 0.9, 0.1, 0.14, 0.5, 489, 80, 650, 450, 150, 150, 150]
    lower: [0.1, 0.1, 0.1, 0.0001, 0.1, 0.1, 0.1, 0.1, 500, 0.1, 1, 0.0001, 0.0001]
    upper: [1, 1, 1, 0.1, 0.9, 0.9, 1000, 1000, 1000, 500, 150, 150, 150]
minimize: x[11] + x[12] + x[13]
constraints:
  - x[3] - x[2] >= 0
  - x[2] - x[1] >= 0
  - 0.002*(x[7] - x[8]) <= 1
  - 50 <= x[11] + x[12] + x[13] <= 250
  - x[i+10] - 1.262626*x[i+7] + 1.231059*x[i]*x[i+7] >= 0 for i in 1..3
  - x[i+3] - 0.03475*x[i] - 0.975*x[i]*x[i+3] + 0.00975*x[i]^2 >= 0 for i in 1..3
  - x[5]*x[7] - x[1]*x[8] - x[4]*x[7] + x[4]*x[8] >= 0
  - 0.002*(x[2]*x[9] + x[5]*x[8] - x[1]*x[8] - x[6]*x[9]) + x[5] + x[6] <= 1
  - x[2]*x[9] - x[3]*x[10] - x[6]*x[9] - 500*x[2] + 500*x[6] + x[2]*x[10] >= 0
  - x[2] - 0.002*(x[2]*x[10] - x[3]*x[10]) >= 0.9
reference: {objective: 97.5875095581}

name: hs118
description: A quadratic program that schedules three units over five periods, with limits on their changes.
source: Hock and Schittkowski (1981), Test Examples for Nonlinear Programming Codes, problem 118
tags: [constrained, bounded, linear-constraints]
constants:
  demand: [60, 50, 70, 85, 100]
parameters:
  x:
    size: 15
    start: [20, 55, 15, 20, 60, 20, 20, 60, 20, 20, 60, 20, 20, 60, 20]
    lower: [8, 43, 3, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0]
    upper: [21, 57, 16, 90, 120, 60, 90, 120, 60, 90, 120, 60, 90, 120, 60]
minimize: >-
  sum(2.3*x[3*k-2] + 0.0001*x[3*k-2]^2 + 1.7*x[3*k-1] + 0.0001*x[3*k-1]^2
  + 2.2*x[3*k] + 0.00015*x[3*k]^2 for k in 1..5)
constraints:
  - -7 <= x[3*k+1] - x[3*k-2] <= 6 for k in 1..4
  - -7 <= x[3*k+2] - x[3*k-1] <= 7 for k in 1..4
  - -7 <= x[3*k+3] - x[3*k] <= 6 for k in 1..4
  - x[3*k-2] + x[3*k-1] + x[3*k] >= demand[k] for k in 1..5
reference: {objective: 664.82045}

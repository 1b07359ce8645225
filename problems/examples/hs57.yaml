name: hs57
description: >-
  Hock and Schittkowski's problem 57 as NAG states it: a regression with bounds, a linear and a nonlinear constraint,
  from an infeasible start. The objective is half the sum of squares.
source: NAG Fortran Library, the example of E04UNF
tags: [least-squares, constrained, bounded, regression]
parameters:
  b1: {start: 0.4, lower: 0.4}
  b2: {start: 0, lower: -4}
model: y ~ b1 + (0.49 - b1) * exp(-b2 * (t - 8))
weights: 0.5
data:
  t: [8, 8, 10, 10, 10, 10, 12, 12, 12, 12, 14, 14, 14, 16, 16, 16, 18, 18, 20, 20, 20, 22, 22, 22, 24, 24, 24, 26, 26,
    26, 28, 28, 30, 30, 30, 32, 32, 34, 36, 36, 38, 38, 40, 42]
  y: [0.49, 0.49, 0.48, 0.47, 0.48, 0.47, 0.46, 0.46, 0.45, 0.43, 0.45, 0.43, 0.43, 0.44, 0.43, 0.43, 0.46, 0.45, 0.42,
    0.42, 0.43, 0.41, 0.41, 0.40, 0.42, 0.40, 0.40, 0.41, 0.40, 0.41, 0.41, 0.40, 0.40, 0.40, 0.38, 0.41, 0.40, 0.40,
    0.41, 0.38, 0.40, 0.40, 0.39, 0.39]
constraints:
  - total: b1 + b2 >= 1
  - initial_slope: 0.49 * b2 - b1 * b2 >= 0.09
reference:
  objective: 0.01422983486149335
  parameters: {b1: 0.4199526507578012, b2: 1.284845193624845}

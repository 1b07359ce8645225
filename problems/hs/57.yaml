name: hs57
description: An exponential decay fitted to 44 observations, with one nonlinear inequality.
source: Hock and Schittkowski (1981), Test Examples for Nonlinear Programming Codes, problem 57
tags: [constrained, bounded, nonlinear-constraints]
constants:
  a: [8, 8, 10, 10, 10, 10, 12, 12, 12, 12, 14, 14, 14, 16, 16, 16, 18, 18, 20, 20, 20, 22,
      22, 22, 24, 24, 24, 26, 26, 26, 28, 28, 30, 30, 30, 32, 32, 34, 36, 36, 38, 38, 40, 42]
  b: [0.49, 0.49, 0.48, 0.47, 0.48, 0.47, 0.46, 0.46, 0.45, 0.43, 0.45, 0.43, 0.43, 0.44, 0.43,
      0.43, 0.46, 0.45, 0.42, 0.42, 0.43, 0.41, 0.41, 0.40, 0.42, 0.40, 0.40, 0.41, 0.40, 0.41,
      0.41, 0.40, 0.40, 0.40, 0.38, 0.41, 0.40, 0.40, 0.41, 0.38, 0.40, 0.40, 0.39, 0.39]
parameters:
  x: {size: 2, start: [0.42, 5], lower: [0.4, -4]}
minimize: sum((b[i] - x[1] - (0.49 - x[1])*exp(-x[2]*(a[i] - 8)))^2 for i in 1..44)
constraints:
  - 0.49*x[2] - x[1]*x[2] >= 0.09
reference: {objective: 0.028459669723}

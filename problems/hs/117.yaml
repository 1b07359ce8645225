name: hs117
description: Colville's second problem, the dual of problem 86.
source: Hock and Schittkowski (1981), Test Examples for Nonlinear Programming Codes, problem 117
tags: [constrained, bounded, nonlinear-constraints]
constants:
  a:
    - [-16, 2, 0, 1, 0]
    - [0, -2, 0, 4, 2]
    - [-3.5, 0, 2, 0, 0]
    - [0, -2, 0, -4, -1]
    - [0, -9, -2, 1, -2.8]
    - [2, 0, -4, 0, 0]
    - [-1, -1, -1, -1, -1]
    - [-1, -2, -3, -2, -1]
    - [1, 2, 3, 4, 5]
    - [1, 1, 1, 1, 1]
  b: [-40, -2, -0.25, -4, -4, -1, -40, -60, 5, 1]
  c:
    - [30, -20, -10, 32, -10]
    - [-20, 39, -6, -31, 32]
    - [-10, -6, 10, -6, -10]
    - [32, -31, -6, 39, -20]
    - [-10, 32, -10, -20, 30]
  d: [4, 8, 10, 6, 2]
  e: [-15, -27, -36, -18, -12]
parameters:
  x:
    size: 15
    start: [0.001, 0.001, 0.001, 0.001, 0.001, 0.001, 60, 0.001, 0.001, 0.001, 0.001, 0.001, 0.001, 0.001, 0.001]
    lower: 0
define:
  y[j]: x[10+j] for j in 1..5
minimize: >-
  -sum(b[i]*x[i] for i in 1..10) + sum(c[k, j]*y[k]*y[j] for k in 1..5 for j in 1..5)
  + 2*sum(d[j]*y[j]^3 for j in 1..5)
constraints:
  - >-
    2*sum(c[k, j]*y[k] for k in 1..5) + 3*d[j]*y[j]^2 + e[j] - sum(a[i, j]*x[i] for i in 1..10) >= 0
    for j in 1..5
reference: {objective: 32.3486789657}

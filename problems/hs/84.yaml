name: hs84
description: Box's bilinear problem, with large coefficients and three ranges.
source: Hock and Schittkowski (1981), Test Examples for Nonlinear Programming Codes, problem 84
tags: [constrained, bounded, nonlinear-constraints]
constants:
  a:
    - [-8720288.849, 150512.5253, -156.6950325, 476470.3222, 729482.8271]
    - [-145421.402, 2931.1506, -40.427932, 5106.192, 15711.36]
    - [-155011.1084, 4360.53352, 12.9492344, 10236.884, 13176.786]
    - [-326669.5104, 7390.68412, -27.8986976, 16643.076, 30988.146]
parameters:
  x:
    size: 5
    start: [2.52, 2, 37.5, 9.25, 6.8]
    lower: [0, 1.2, 20, 9, 6.5]
    upper: [1000, 2.4, 60, 9.3, 7]
define:
  q[i]: x[1]*(a[i, 1] + sum(a[i, j]*x[j] for j in 2..5)) for i in 1..4
minimize: 24345 - q[1]
constraints:
  - 0 <= q[2] <= 294000
  - 0 <= q[3] <= 294000
  - 0 <= q[4] <= 277200
reference: {objective: -5280335.13321}

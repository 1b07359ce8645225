name: box-3d
description: >-
  Moré-Garbow-Hillstrom 1981, number 12. Box's three-dimensional function, for m >= 3. It vanishes at (1, 10, 1), at
  (10, 1, -1), and wherever x[1] = x[2] and x[3] = 0.
source: Moré, Garbow and Hillstrom, Testing Unconstrained Optimization Software, ACM TOMS 7 (1981), 17-41
tags: [least-squares, unconstrained]
constants:
  m: 10
parameters:
  x: {size: 3, start: [0, 10, 20]}
define:
  t[i]: i / 10 for i in 1..m
residuals:
  - exp(-t[i] * x[1]) - exp(-t[i] * x[2]) - x[3] * (exp(-t[i]) - exp(-10 * t[i])) for i in 1..m
starts:
  - x: [0, 100, 200]
  - x: [0, 1000, 2000]
reference:
  objective: "0"

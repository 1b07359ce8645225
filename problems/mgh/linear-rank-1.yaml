name: linear-rank-1
description: >-
  Moré-Garbow-Hillstrom 1981, number 33. A linear fit of rank 1, for m >= n. Every point with moment = 3 / (2 m + 1)
  is a minimum.
source: Moré, Garbow and Hillstrom, Testing Unconstrained Optimization Software, ACM TOMS 7 (1981), 17-41
tags: [least-squares, unconstrained, scalable]
constants:
  n: 10
  m: 2 * n
parameters:
  x: {size: n, start: 1}
define:
  moment: sum(j * x[j] for j in 1..n)
residuals:
  - i * moment - 1 for i in 1..m
starts:
  - x: 10
  - x: 100
reference:
  objective: "m * (m - 1) / (2 * (2 * m + 1))"

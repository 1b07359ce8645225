name: linear-rank-1-zero-columns
description: >-
  Moré-Garbow-Hillstrom 1981, number 34. A linear fit of rank 1 whose first and last rows and columns are zero, for m
  >= n >= 3. Every point with moment = 3 / (2 m - 3) is a minimum.
source: Moré, Garbow and Hillstrom, Testing Unconstrained Optimization Software, ACM TOMS 7 (1981), 17-41
tags: [least-squares, unconstrained, scalable]
constants:
  n: 10
  m: 2 * n
parameters:
  x: {size: n, start: 1}
define:
  moment: sum(j * x[j] for j in 2..n-1)
residuals:
  - where(i == 1 or i == m, 0, (i - 1) * moment) - 1 for i in 1..m
starts:
  - x: 10
  - x: 100
reference:
  objective: "(m^2 + 3 * m - 6) / (2 * (2 * m - 3))"

name: linear-full-rank
description: Moré-Garbow-Hillstrom 1981, number 32. A linear fit of full rank, for m >= n.
source: Moré, Garbow and Hillstrom, Testing Unconstrained Optimization Software, ACM TOMS 7 (1981), 17-41
tags: [least-squares, unconstrained, scalable]
constants:
  n: 10
  m: 2 * n
parameters:
  x: {size: n, start: 1}
define:
  total: sum(x[j] for j in 1..n)
residuals:
  - where(i <= n, x[i], 0) - 2 * total / m - 1 for i in 1..m
starts:
  - x: 10
  - x: 100
reference:
  objective: "m - n"
  parameters:
    x: "-1"

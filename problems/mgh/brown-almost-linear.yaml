name: brown-almost-linear
description: Moré-Garbow-Hillstrom 1981, number 27. Brown's almost linear equations. All 1s is one of the roots.
source: Moré, Garbow and Hillstrom, Testing Unconstrained Optimization Software, ACM TOMS 7 (1981), 17-41
tags: [least-squares, unconstrained, scalable]
constants:
  n: 10
parameters:
  x: {size: n, start: 0.5}
define:
  total: sum(x[j] for j in 1..n)
residuals:
  - x[i] + total - (n + 1) for i in 1..n-1
  - prod(x[j] for j in 1..n) - 1
starts:
  - x: 5
  - x: 50
reference:
  objective: "0"
  local_minima:
    - "1"  # listed in the paper: (0, ..., 0, n + 1), a degenerate stationary point

name: broyden-tridiagonal
description: Moré-Garbow-Hillstrom 1981, number 30. Broyden's tridiagonal equations, which have more than one root.
source: Moré, Garbow and Hillstrom, Testing Unconstrained Optimization Software, ACM TOMS 7 (1981), 17-41
tags: [least-squares, unconstrained, scalable]
constants:
  n: 10
parameters:
  x: {size: n, start: -1}
residuals:
  - (3 - 2 * x[i]) * x[i] - where(i > 1, x[i-1], 0) - 2 * where(i < n, x[i+1], 0) + 1 for i in 1..n
starts:
  - x: -10
  - x: -100
reference:
  objective: "0"
  local_minima:
    - 0.6615694255249117
    - 0.8814425849189623

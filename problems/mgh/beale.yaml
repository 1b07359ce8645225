name: beale
description: Moré-Garbow-Hillstrom 1981, number 5. Beale's function.
source: Moré, Garbow and Hillstrom, Testing Unconstrained Optimization Software, ACM TOMS 7 (1981), 17-41
tags: [least-squares, unconstrained]
constants:
  y: [1.5, 2.25, 2.625]
parameters:
  x: {size: 2, start: [1, 1]}
residuals:
  - y[i] - x[1] * (1 - x[2]^i) for i in 1..3
starts:
  - x: [10, 10]
  - x: [100, 100]
reference:
  objective: 0
  parameters:
    x: [3, 0.5]
  local_minima:
    - 0.4520089285714285  # at infinity: x[1] -> -inf, x[2] -> 1
    - 7.3125  # at infinity: x[1] -> 0, x[2] -> -inf

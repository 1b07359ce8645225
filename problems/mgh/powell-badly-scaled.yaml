name: powell-badly-scaled
description: >-
  Moré-Garbow-Hillstrom 1981, number 3. Powell's badly scaled equations. The root is near (1.098e-5, 9.106), in either
  order.
source: Moré, Garbow and Hillstrom, Testing Unconstrained Optimization Software, ACM TOMS 7 (1981), 17-41
tags: [least-squares, unconstrained]
parameters:
  x: {size: 2, start: [0, 1]}
residuals:
  - 10000 * x[1] * x[2] - 1
  - exp(-x[1]) + exp(-x[2]) - 1.0001
starts:
  - x: [0, 10]
  - x: [0, 100]
reference:
  objective: 0
  local_minima:
    - 1e-8  # at infinity: x[1] -> 0, x[2] -> inf

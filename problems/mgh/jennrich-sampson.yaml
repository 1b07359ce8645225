name: jennrich-sampson
description: >-
  Moré-Garbow-Hillstrom 1981, number 6. Jennrich and Sampson's two exponentials, for m >= 2. The Jacobian is singular
  at the minimum, and the sum of squares overflows at the third start.
source: Moré, Garbow and Hillstrom, Testing Unconstrained Optimization Software, ACM TOMS 7 (1981), 17-41
tags: [least-squares, unconstrained]
constants:
  m: 10
parameters:
  x: {size: 2, start: [0.3, 0.4]}
residuals:
  - 2 + 2 * i - exp(i * x[1]) - exp(i * x[2]) for i in 1..m
starts:
  - x: [3, 4]
  - x: [30, 40]
reference:
  objective: 124.3621823556148
  parameters:
    x: [0.2578252136703641, 0.2578252136703641]

name: helical-valley
description: >-
  Moré-Garbow-Hillstrom 1981, number 7. Fletcher and Powell's helical valley. The angle jumps by a turn across the
  half-plane x[1] = 0, x[2] < 0.
source: Moré, Garbow and Hillstrom, Testing Unconstrained Optimization Software, ACM TOMS 7 (1981), 17-41
tags: [least-squares, unconstrained]
parameters:
  x: {size: 3, start: [-1, 0, 0]}
define:
  theta: atan(x[2] / x[1]) / (2 * pi) + where(x[1] < 0, 0.5, 0)
residuals:
  - 10 * (x[3] - 10 * theta)
  - 10 * (sqrt(x[1]^2 + x[2]^2) - 1)
  - x[3]
starts:
  - x: [-10, 0, 0]
  - x: [-100, 0, 0]
reference:
  objective: 0
  parameters:
    x: [1, 0, 0]

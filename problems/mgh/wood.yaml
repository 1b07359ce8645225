name: wood
description: >-
  Moré-Garbow-Hillstrom 1981, number 14. Wood's two coupled valleys. The way down passes a saddle point with the value
  7.877.
source: Moré, Garbow and Hillstrom, Testing Unconstrained Optimization Software, ACM TOMS 7 (1981), 17-41
tags: [least-squares, unconstrained]
parameters:
  x: {size: 4, start: [-3, -1, -3, -1]}
residuals:
  - 10 * (x[2] - x[1]^2)
  - 1 - x[1]
  - sqrt(90) * (x[4] - x[3]^2)
  - 1 - x[3]
  - sqrt(10) * (x[2] + x[4] - 2)
  - (x[2] - x[4]) / sqrt(10)
starts:
  - x: [-30, -10, -30, -10]
  - x: [-300, -100, -300, -100]
reference:
  objective: 0
  parameters:
    x: [1, 1, 1, 1]

name: discrete-boundary-value
description: >-
  Moré-Garbow-Hillstrom 1981, number 28. Central differences for u'' = (u + t + 1)^3 / 2 with u(0) = u(1) = 0.
source: Moré, Garbow and Hillstrom, Testing Unconstrained Optimization Software, ACM TOMS 7 (1981), 17-41
tags: [least-squares, unconstrained, scalable]
constants:
  n: 10
  h: 1 / (n + 1)
parameters:
  x: {size: n, start: "i * h * (i * h - 1)"}
residuals:
  - 2 * x[i] - where(i > 1, x[i-1], 0) - where(i < n, x[i+1], 0) + h^2 * (x[i] + i * h + 1)^3 / 2 for i in 1..n
starts:
  - x: "10 * i * h * (i * h - 1)"
  - x: "100 * i * h * (i * h - 1)"
reference:
  objective: "0"
  parameters:
    x: [-0.04316498251876487, -0.08157715653538689, -0.1144857143805293, -0.1409735768625967, -0.1599086961819831,
      -0.1698772023127749, -0.1690899837812083, -0.1552495352218318, -0.125355891678935, -0.07541653368589209]

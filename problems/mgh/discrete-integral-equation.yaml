name: discrete-integral-equation
description: >-
  Moré-Garbow-Hillstrom 1981, number 29. The boundary value problem of number 28 as an integral equation, with the
  same root.
source: Moré, Garbow and Hillstrom, Testing Unconstrained Optimization Software, ACM TOMS 7 (1981), 17-41
tags: [least-squares, unconstrained, scalable]
constants:
  n: 10
  h: 1 / (n + 1)
parameters:
  x: {size: n, start: "i * h * (i * h - 1)"}
define:
  t[i]: i * h for i in 1..n
  cube[i]: (x[i] + t[i] + 1)^3 for i in 1..n
  # Running sums over the first k and the last k points keep the cost linear in n.
  head[k]: where(k > 1, head[k-1], 0) + t[k] * cube[k] for k in 1..n
  tail[k]: where(k > 1, tail[k-1], 0) + (1 - t[n+1-k]) * cube[n+1-k] for k in 1..n
residuals:
  - x[i] + h / 2 * ((1 - t[i]) * head[i] + t[i] * where(i < n, tail[n-i], 0)) for i in 1..n
starts:
  - x: "10 * i * h * (i * h - 1)"
  - x: "100 * i * h * (i * h - 1)"
reference:
  objective: "0"
  parameters:
    x: [-0.04316498251876487, -0.08157715653538689, -0.1144857143805293, -0.1409735768625967, -0.1599086961819831,
      -0.1698772023127749, -0.1690899837812083, -0.1552495352218318, -0.125355891678935, -0.07541653368589209]

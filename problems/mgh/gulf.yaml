name: gulf
description: >-
  Moré-Garbow-Hillstrom 1981, number 11. The Gulf research and development function, for 3 <= m <= 100. The second
  start is the solution, and the third lies on a plateau where every exponential underflows.
source: Moré, Garbow and Hillstrom, Testing Unconstrained Optimization Software, ACM TOMS 7 (1981), 17-41
tags: [least-squares, unconstrained]
constants:
  m: 99
parameters:
  x: {size: 3, start: [5, 2.5, 0.15]}
define:
  t[i]: i / 100 for i in 1..m
  y[i]: 25 + (-50 * log(t[i]))^(2 / 3) for i in 1..m
residuals:
  - exp(-abs(y[i] - x[2])^x[3] / x[1]) - t[i] for i in 1..m
starts:
  - x: [50, 25, 1.5]
  - x: [500, 250, 15]
reference:
  objective: "0"
  parameters:
    x: ["50", "25", "1.5"]

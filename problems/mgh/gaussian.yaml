name: gaussian
description: Moré-Garbow-Hillstrom 1981, number 9. A bell curve fitted to a four-place table of the normal density.
source: Moré, Garbow and Hillstrom, Testing Unconstrained Optimization Software, ACM TOMS 7 (1981), 17-41
tags: [least-squares, unconstrained]
constants:
  y: [0.0009, 0.0044, 0.0175, 0.0540, 0.1295, 0.2420, 0.3521, 0.3989, 0.3521, 0.2420, 0.1295, 0.0540, 0.0175, 0.0044,
    0.0009]
parameters:
  x: {size: 3, start: [0.4, 1, 0]}
define:
  t[i]: (8 - i) / 2 for i in 1..15
residuals:
  - x[1] * exp(-x[2] * (t[i] - x[3])^2 / 2) - y[i] for i in 1..15
starts:
  - x: [4, 10, 0]
  - x: [40, 100, 0]
reference:
  objective: 1.127932769618648e-08
  parameters:
    x: [0.3989561378387567, 1.000019084487806, 0]

name: biggs-exp6
description: >-
  Moré-Garbow-Hillstrom 1981, number 18. Biggs's three exponentials, for m >= 6. It vanishes at (1, 10, 1, 5, 4, 3),
  and wherever the three terms change places.
source: Moré, Garbow and Hillstrom, Testing Unconstrained Optimization Software, ACM TOMS 7 (1981), 17-41
tags: [least-squares, unconstrained]
constants:
  m: 13
parameters:
  x: {size: 6, start: [1, 2, 1, 1, 1, 1]}
define:
  t[i]: i / 10 for i in 1..m
  y[i]: exp(-t[i]) - 5 * exp(-10 * t[i]) + 3 * exp(-4 * t[i]) for i in 1..m
residuals:
  - x[3] * exp(-t[i] * x[1]) - x[4] * exp(-t[i] * x[2]) + x[6] * exp(-t[i] * x[5]) - y[i] for i in 1..m
starts:
  - x: [10, 20, 10, 10, 10, 10]
  - x: [100, 200, 100, 100, 100, 100]
reference:
  objective: "0"
  local_minima:
    - 0.005655649925499931  # listed in the paper: x[1] = x[5] merges two terms; a saddle where x[3] x[6] > 0

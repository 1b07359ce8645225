name: watson
description: >-
  Moré-Garbow-Hillstrom 1981, number 20. Watson's polynomial fit to the equation p' = p^2 + 1, for 2 <= n <= 31. The
  standard start is zero, so the others are all 10s and all 100s, as in MINPACK's tests.
source: Moré, Garbow and Hillstrom, Testing Unconstrained Optimization Software, ACM TOMS 7 (1981), 17-41
tags: [least-squares, unconstrained, scalable]
constants:
  n: 6
parameters:
  x: {size: n, start: 0}
define:
  t[i]: i / 29 for i in 1..29
residuals:
  - sum((j - 1) * x[j] * t[i]^(j - 2) for j in 2..n) - sum(x[j] * t[i]^(j - 1) for j in 1..n)^2 - 1 for i in 1..29
  - x[1]
  - x[2] - x[1]^2 - 1
starts:
  - x: 10
  - x: 100
reference:
  objective: 0.002287670053552436
  parameters:
    x: [-0.01572508640145846, 1.01243486936911, -0.2329916259567377, 1.260430087799608, -1.51372892272228,
      0.9929964324311346]

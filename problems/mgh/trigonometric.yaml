name: trigonometric
description: >-
  Moré-Garbow-Hillstrom 1981, number 26. The trigonometric equations, of period 2 pi in each parameter. The origin is
  one of several roots.
source: Moré, Garbow and Hillstrom, Testing Unconstrained Optimization Software, ACM TOMS 7 (1981), 17-41
tags: [least-squares, unconstrained, scalable]
constants:
  n: 10
parameters:
  x: {size: n, start: "1 / n"}
define:
  cosines: sum(cos(x[j]) for j in 1..n)
residuals:
  - n - cosines + i * (1 - cos(x[i])) - sin(x[i]) for i in 1..n
starts:
  - x: "10 / n"
  - x: "100 / n"
reference:
  objective: "0"
  local_minima:
    - 4.473565812806295e-07
    - 2.795056121879456e-05
    - 4.218633887923726e-05
    - 0.0008788225218218983

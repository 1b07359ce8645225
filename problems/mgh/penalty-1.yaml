name: penalty-1
description: Moré-Garbow-Hillstrom 1981, number 23. The first penalty function.
source: Moré, Garbow and Hillstrom, Testing Unconstrained Optimization Software, ACM TOMS 7 (1981), 17-41
tags: [least-squares, unconstrained, scalable]
constants:
  n: 10
parameters:
  x: {size: n, start: "i"}
residuals:
  - sqrt(1e-5) * (x[i] - 1) for i in 1..n
  - sum(x[j]^2 for j in 1..n) - 1 / 4
starts:
  - x: "10 * i"
  - x: "100 * i"
reference:
  objective: 7.087651467090369e-05
  parameters:
    x: [0.1581223011131163, 0.1581223011131163, 0.1581223011131163, 0.1581223011131163, 0.1581223011131163,
      0.1581223011131163, 0.1581223011131163, 0.1581223011131163, 0.1581223011131163, 0.1581223011131163]

name: penalty-2
description: >-
  Moré-Garbow-Hillstrom 1981, number 24. The second penalty function. Its terms grow like exp(n / 10), so the sum of
  squares overflows beyond about n = 3500.
source: Moré, Garbow and Hillstrom, Testing Unconstrained Optimization Software, ACM TOMS 7 (1981), 17-41
tags: [least-squares, unconstrained, scalable]
constants:
  n: 10
parameters:
  x: {size: n, start: 0.5}
residuals:
  - x[1] - 0.2
  - sqrt(1e-5) * (exp(x[i] / 10) + exp(x[i-1] / 10) - exp(i / 10) - exp((i - 1) / 10)) for i in 2..n
  - sqrt(1e-5) * (exp(x[i] / 10) - exp(-1 / 10)) for i in 2..n
  - sum((n - j + 1) * x[j]^2 for j in 1..n) - 1
starts:
  - x: 5
  - x: 50
reference:
  objective: 0.0002936605374567459
  parameters:
    x: [0.1999836051978236, 0.0103506484712923, 0.0196049344804384, 0.03208906722068565, 0.04993267739964129,
      0.07651399515399361, 0.1186240728695042, 0.1921448723355767, 0.3473205869418436, 0.3691643741593508]

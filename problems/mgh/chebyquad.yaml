name: chebyquad
description: >-
  Moré-Garbow-Hillstrom 1981, number 35. Fletcher's search for the nodes, in any order, of an equally weighted
  quadrature rule on [0, 1], for m >= n. With m = n the minimum is zero only for n <= 7 and n = 9.
source: Moré, Garbow and Hillstrom, Testing Unconstrained Optimization Software, ACM TOMS 7 (1981), 17-41
tags: [least-squares, unconstrained, scalable]
constants:
  n: 8
  m: n
parameters:
  x: {size: n, start: "i / (n + 1)"}
define:
  z[j]: 2 * x[j] - 1 for j in 1..n
  # Chebyshev's polynomials by their recurrence, which holds outside [0, 1] too.
  T[i, j]: where(i == 1, z[j], 2 * z[j] * T[i-1, j] - where(i == 2, 1, T[i-2, j])) for i in 1..m for j in 1..n
residuals:
  - sum(T[i, j] for j in 1..n) / n + where(i % 2 == 0, 1 / (i^2 - 1), 0) for i in 1..m
starts:
  - x: "10 * i / (n + 1)"
  - x: "100 * i / (n + 1)"
reference:
  objective: 0.003516873725677932

description: Mancino's equations, each of which holds one parameter.
constants:
  n: 5
parameters:
  x:
    size: n
    start: >-
      -8.710996e-4 * ((i - 50)^3
      + sum(sqrt(i / j) * (sin(log(i / j) / 2)^5 + cos(log(i / j) / 2)^5) for j in 1..n))
define:
  v[i, j]: sqrt(x[i]^2 + i / j) for i in 1..n for j in 1..n
residuals:
  - >-
    1400 * x[i] + (i - 50)^3 + sum(v[i, j] * (sin(log(v[i, j]))^5 + cos(log(v[i, j]))^5) for j in 1..n)
    for i in 1..n
reference:
  objective: "0"

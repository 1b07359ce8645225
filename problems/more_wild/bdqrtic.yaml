description: A banded quartic, for n >= 5.
constants:
  n: 8
parameters:
  x: {size: n, start: 1}
residuals:
  - 3 - 4 * x[i] for i in 1..n-4
  - sum(k * x[i+k-1]^2 for k in 1..4) + 5 * x[n]^2 for i in 1..n-4

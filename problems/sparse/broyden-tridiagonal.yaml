description: Broyden's tridiagonal equations as a sum of squares. n variables and residuals.
source: >-
  Lukšan and Vlček (1999), Sparse and partially separable test problems for unconstrained and equality constrained
  optimization, the Broyden tridiagonal equations
constants: {n: 300}
parameters:
  x: {size: n, start: -1}
define:
  w[k]: where(0 < k <= n, x[k], 0) for k in 0..n+1
residuals:
  - (3 - 2 * x[k]) * x[k] - w[k-1] - 2 * w[k+1] + 1 for k in 1..n
reference: {objective: "0"}

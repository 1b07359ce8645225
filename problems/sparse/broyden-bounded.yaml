description: Broyden's banded equations as a sum of squares, with bounds that cut off the root. n variables and residuals.
source: >-
  Lukšan and Vlček (1999), Sparse and partially separable test problems for unconstrained and equality constrained
  optimization, the Broyden banded equations. The bounds are ours
constants: {n: 300}
parameters:
  x: {size: n, start: -1, lower: -0.65 + 0.15 * sin(i), upper: 0}
residuals:
  - x[k] * (2 + 5 * x[k]^2) + 1 - sum(x[j] * (1 + x[j]) for j in max(1, k-5)..min(n, k+1) if j != k) for k in 1..n
reference: {objective: 44.65814844}

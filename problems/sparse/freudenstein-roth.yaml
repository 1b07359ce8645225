description: The chained Freudenstein and Roth function, a sum of squares with large residuals. n variables and 2n - 2 residuals.
source: >-
  Lukšan and Vlček (1999), Sparse and partially separable test problems for unconstrained and equality constrained
  optimization, the chained Freudenstein and Roth function
constants: {n: 300}
parameters:
  x: {size: n, start: 'where(i < n, 0.5, -2)'}
residuals:
  - x[k] + x[k+1] * ((5 - x[k+1]) * x[k+1] - 2) - 13 for k in 1..n-1
  - x[k] + x[k+1] * ((1 + x[k+1]) * x[k+1] - 14) - 29 for k in 1..n-1
reference: {objective: 36299.0513}

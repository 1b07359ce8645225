description: The generalized Broyden banded function with n exponential equalities. 2n + 1 variables.
source: >-
  Lukšan and Vlček (1999), Sparse and partially separable test problems for unconstrained and equality constrained
  optimization, problem 5.6
constants: {n: 150}
parameters:
  x: {size: 2 * n + 1, start: 3}
minimize: sum(abs((2 + 5 * x[k]^2) * x[k] + 1 + sum(x[j] * (1 + x[j]) for j in max(1, k-5)..min(2*n+1, k+1)))^(7/3) for k in 1..2*n+1)
constraints:
  - link: 4 * x[2*k] - (x[2*k-1] - x[2*k+1]) * exp(x[2*k-1] - x[2*k] - x[2*k+1]) == 3 for k in 1..n
reference: {objective: 18741.34187}

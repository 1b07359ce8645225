description: The chained Cragg and Levy function, with no constraints. 2n + 2 variables.
source: >-
  Lukšan and Vlček (1999), Sparse and partially separable test problems for unconstrained and equality constrained
  optimization, the chained Cragg and Levy function
constants: {n: 150}
parameters:
  x: {size: 2 * n + 2, start: 'where(i == 1, 1, 2)'}
minimize: sum((exp(x[2*k-1]) - x[2*k])^4 + 100 * (x[2*k] - x[2*k+1])^6 + tan(x[2*k+1] - x[2*k+2])^4 + x[2*k-1]^8 + (x[2*k+2] - 1)^2 for k in 1..n)
reference: {objective: 80.03642906}

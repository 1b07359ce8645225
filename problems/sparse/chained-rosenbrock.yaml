description: >
  The chained Rosenbrock function with n - 2 trigonometric and exponential equalities. n variables. The reference is
  the local minimum that the start leads to; the least is 0, where every variable is 1.
source: >-
  Lukšan and Vlček (1999), Sparse and partially separable test problems for unconstrained and equality constrained
  optimization, problem 5.1
constants: {n: 300, cycle: [-1.2, 1]}
parameters:
  x: {size: n, start: 'cycle[(i - 1) % 2 + 1]'}
minimize: sum(100 * (x[k]^2 - x[k+1])^2 + (x[k] - 1)^2 for k in 1..n-1)
constraints:
  - link: 3 * x[k+1]^3 + 2 * x[k+2] + sin(x[k+1] - x[k+2]) * sin(x[k+1] + x[k+2]) + 4 * x[k+1] - x[k] * exp(x[k] - x[k+1]) == 8 for k in 1..n-2
reference: {objective: 6.232458632}

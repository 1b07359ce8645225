description: The generalized Brown function with 2n - 2 Broyden tridiagonal inequalities. 2n variables.
source: >-
  Lukšan and Vlček (1999), Sparse and partially separable test problems for unconstrained and equality constrained
  optimization, problem 5.10, with each equality relaxed to an upper limit
constants: {n: 150, cycle: [-1, 1]}
parameters:
  x: {size: 2 * n, start: 'cycle[(i - 1) % 2 + 1]'}
minimize: sum((x[2*k-1]^2)^(x[2*k]^2 + 1) + (x[2*k]^2)^(x[2*k-1]^2 + 1) for k in 1..n)
constraints:
  - link: (3 - 2 * x[k+1]) * x[k+1] + 1 - x[k] - 2 * x[k+2] <= 0 for k in 1..2*n-2
reference: {objective: 105.6350815}

description: The chained Powell singular function with two equalities, one at each end. 4n variables.
source: >-
  Lukšan and Vlček (1999), Sparse and partially separable test problems for unconstrained and equality constrained
  optimization, problem 5.3
constants: {n: 75, cycle: [3, -1, 0, 1]}
parameters:
  x: {size: 4 * n, start: 'cycle[(i - 1) % 4 + 1]'}
minimize: sum((x[2*k-1] + 10 * x[2*k])^2 + 5 * (x[2*k+1] - x[2*k+2])^2 + (x[2*k] - 2 * x[2*k+1])^4 + 10 * (x[2*k-1] - x[2*k+2])^4 for k in 1..2*n-1)
constraints:
  - first: 3 * x[1]^3 + 2 * x[2] + sin(x[1] - x[2]) * sin(x[1] + x[2]) == 5
  - last: 4 * x[4*n-1] - x[4*n-1] * exp(x[4*n-1] - x[4*n]) == 3
reference: {objective: 27.58658376}

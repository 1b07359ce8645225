description: A chain of n overlapping copies of Hock and Schittkowski's problem 48, modified, with 2n inequalities. 3n + 2 variables.
source: >-
  Lukšan and Vlček (1999), Sparse and partially separable test problems for unconstrained and equality constrained
  optimization, problem 5.13, with each equality relaxed to an upper limit
constants: {n: 100, cycle: [3, 5, -3]}
parameters:
  x: {size: 3 * n + 2, start: 'cycle[(i - 1) % 3 + 1]'}
minimize: sum((x[3*k-2] - 1)^2 + (x[3*k-1] - x[3*k])^2 + (x[3*k+1] - x[3*k+2])^4 for k in 1..n)
constraints:
  - first: x[3*k-2] + x[3*k-1]^2 + x[3*k] + x[3*k+1] + 4 * x[3*k+2] <= 5 for k in 1..n
  - second: x[3*k]^2 - 2 * (x[3*k+1] + x[3*k+2]) <= 3 for k in 1..n
reference: {objective: 2.085603424}

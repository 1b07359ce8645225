description: A chain of n overlapping copies of Hock and Schittkowski's problem 53, modified, with 3n inequalities. 4n + 1 variables.
source: >-
  Lukšan and Vlček (1999), Sparse and partially separable test problems for unconstrained and equality constrained
  optimization, problem 5.18, with each equality relaxed to an upper limit
constants: {n: 75}
parameters:
  x: {size: 4 * n + 1, start: 2}
minimize: sum((x[4*k-3] - x[4*k-2])^4 + (x[4*k-2] + x[4*k-1] - 2)^2 + (x[4*k] - 1)^2 + (x[4*k+1] - 1)^2 for k in 1..n)
constraints:
  - first: x[4*k-3]^2 + 3 * x[4*k-2] <= 0 for k in 1..n
  - second: x[4*k-1]^2 + x[4*k] - 2 * x[4*k+1] <= 0 for k in 1..n
  - third: x[4*k-2]^2 - x[4*k+1] <= 0 for k in 1..n
reference: {objective: 169.3787756}

description: A chain of n overlapping copies of Hock and Schittkowski's problem 46, with 2n equalities. 3n + 2 variables.
source: >-
  Lukšan and Vlček (1999), Sparse and partially separable test problems for unconstrained and equality constrained
  optimization, problem 5.11
constants: {n: 100, cycle: [2, 1.5, 0.5]}
parameters:
  x: {size: 3 * n + 2, start: 'cycle[(i - 1) % 3 + 1]'}
minimize: sum((x[3*k-2] - x[3*k-1])^2 + (x[3*k] - 1)^2 + (x[3*k+1] - 1)^4 + (x[3*k+2] - 1)^6 for k in 1..n)
constraints:
  - first: x[3*k-2]^2 * x[3*k+1] + sin(x[3*k+1] - x[3*k+2]) == 1 for k in 1..n
  - second: x[3*k-1] + x[3*k]^4 * x[3*k+1]^2 == 2 for k in 1..n
reference: {objective: "0"}

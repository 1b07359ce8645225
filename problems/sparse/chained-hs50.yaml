description: A chain of n overlapping copies of Hock and Schittkowski's problem 50, modified, with 3n equalities. 4n + 1 variables.
source: >-
  Lukšan and Vlček (1999), Sparse and partially separable test problems for unconstrained and equality constrained
  optimization, problem 5.15
constants: {n: 75, cycle: [35, 11, 5, -5]}
parameters:
  x: {size: 4 * n + 1, start: 'cycle[(i - 1) % 4 + 1]'}
minimize: sum((x[4*k-3] - x[4*k-2])^2 + (x[4*k-2] - x[4*k-1])^2 + (x[4*k-1] - x[4*k])^4 + (x[4*k] - x[4*k+1])^4 for k in 1..n)
constraints:
  - first: x[4*k-3]^2 + 2 * x[4*k-2] + 3 * x[4*k-1] == 6 for k in 1..n
  - second: x[4*k-2]^2 + 2 * x[4*k-1] + 3 * x[4*k] == 6 for k in 1..n
  - third: x[4*k-1]^2 + 2 * x[4*k] + 3 * x[4*k+1] == 6 for k in 1..n
reference: {objective: "0"}

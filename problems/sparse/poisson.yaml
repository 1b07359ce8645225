description: Distributed control of -laplace(y) - y + y^3 = u on a square, with bounds on state and control. 2n^2 variables.
source: After Maurer and Mittelmann's elliptic control problems
constants: {n: 12, h: 1 / (n + 1)}
parameters:
  y: {size: n^2, start: 0, upper: 0.185}
  u: {size: n^2, start: 3, lower: 1.5, upper: 4.5}
define:
  w[j, k]: where(0 < j <= n and 0 < k <= n, y[(j - 1) * n + k], 0) for j in 0..n+1 for k in 0..n+1
minimize: >
  h^2 / 2 * (sum((w[j, k] - 1 - 2 * (j * h * (j * h - 1) + k * h * (k * h - 1)))^2 for j in 1..n for k in 1..n)
  + 0.001 * sum(u[k]^2 for k in 1..n^2))
constraints:
  - state: 4 * w[j, k] - w[j-1, k] - w[j+1, k] - w[j, k-1] - w[j, k+1] + h^2 * (w[j, k]^3 - w[j, k] - u[(j - 1) * n + k]) == 0 for j in 1..n for k in 1..n
reference: {objective: 0.03670279296}

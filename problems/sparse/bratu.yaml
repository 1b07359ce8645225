description: Bratu's equation -laplace(u) = 6 exp(u) on a square. n^2 variables and residuals; J'J has a condition of order n^4.
source: After Bratu's problem in Moré (1990), A collection of nonlinear model problems
constants: {n: 17, h: 1 / (n + 1)}
parameters:
  u: {size: n^2, start: 0}
define:
  w[j, k]: where(0 < j <= n and 0 < k <= n, u[(j - 1) * n + k], 0) for j in 0..n+1 for k in 0..n+1
residuals:
  - (4 * w[j, k] - w[j-1, k] - w[j+1, k] - w[j, k-1] - w[j, k+1]) / h - 6 * h * exp(w[j, k]) for j in 1..n for k in 1..n
reference: {objective: "0"}

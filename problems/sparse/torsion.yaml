description: Elastic-plastic torsion of a square bar. A convex quadratic in n^2 variables, with bounds alone.
source: The torsion problem of COPS 3.0
constants: {n: 17, h: 1 / (n + 1)}
parameters:
  v:
    size: n^2
    start: 0
    lower: -h * min((i - 1) % n + 1, n - (i - 1) % n, (i - 1 - (i - 1) % n) / n + 1, n - (i - 1 - (i - 1) % n) / n)
    upper: h * min((i - 1) % n + 1, n - (i - 1) % n, (i - 1 - (i - 1) % n) / n + 1, n - (i - 1 - (i - 1) % n) / n)
define:
  w[j, k]: where(0 < j <= n and 0 < k <= n, v[(j - 1) * n + k], 0) for j in 0..n+1 for k in 0..n+1
minimize: sum((w[j+1, k] - w[j, k])^2 + (w[j, k+1] - w[j, k])^2 for j in 0..n for k in 0..n) / 2 - 5 * h^2 * sum(v)
reference: {objective: -0.4152323353}

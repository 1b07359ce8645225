description: The pressure in a journal bearing of eccentricity 0.1, by linear elements. A convex quadratic in n^2 variables, with bounds alone.
source: The journal bearing of COPS 3.0. Each triangle has the mean weight of its three corners, as in MINPACK-2.
constants: {n: 17, hx: 2 * pi / (n + 1), hy: 20 / (n + 1)}
parameters:
  pressure: {size: n^2, start: 'max(sin(((i - 1) % n + 1) * hx), 0)', lower: 0}
define:
  v[j, k]: where(0 < j <= n and 0 < k <= n, pressure[(k - 1) * n + j], 0) for j in 0..n+1 for k in 0..n+1
  weight[j]: (1 + 0.1 * cos(j * hx))^3 for j in 0..n+1
minimize: >
  hx * hy / 12 * sum(
  (2 * weight[j] + weight[j+1]) * (((v[j+1, k] - v[j, k]) / hx)^2 + ((v[j, k+1] - v[j, k]) / hy)^2)
  + (weight[j] + 2 * weight[j+1]) * (((v[j+1, k+1] - v[j, k+1]) / hx)^2 + ((v[j+1, k+1] - v[j+1, k]) / hy)^2)
  for j in 0..n for k in 0..n)
  - 0.1 * hx * hy * sum(sin(j * hx) * v[j, k] for j in 1..n for k in 1..n)
reference: {objective: -0.1798137711}

description: The least surface over a square obstacle, by linear elements. Convex, in n^2 variables, with bounds alone.
source: The minimal surface with obstacle of COPS 3.0
constants: {n: 17, h: 1 / (n + 1)}
parameters:
  height:
    size: n^2
    start: 1 - (2 * ((i - 1) % n + 1) * h - 1)^2
    # The obstacle covers the middle half of each side, out to the next line of the grid.
    lower: where(max(abs((i - 1) % n - (n - 1) / 2), abs((i - 1 - (i - 1) % n) / n - (n - 1) / 2)) < (n + 5) / 4, 1, 0)
define:
  v[j, k]: where(0 < j <= n and 0 < k <= n, height[(k - 1) * n + j], 1 - (2 * j * h - 1)^2) for j in 0..n+1 for k in 0..n+1
minimize: >
  h / 2 * sum(
  sqrt(h^2 + (v[j+1, k] - v[j, k])^2 + (v[j, k+1] - v[j, k])^2)
  + sqrt(h^2 + (v[j+1, k+1] - v[j, k+1])^2 + (v[j+1, k+1] - v[j+1, k])^2)
  for j in 0..n for k in 0..n)
reference: {objective: 2.552201388}

description: A chain of length 4 hung from heights 1 and 3, by the trapezoid rule. 2n + 2 variables; the length is a dense row.
source: The hanging chain of COPS 3.0
constants: {n: 150, h: 1 / n}
parameters:
  y: {size: n + 1, start: 1 + 8 * (i - 1) * h * ((i - 1) * h / 2 - 0.25)}
  slope: {size: n + 1, start: 8 * ((i - 1) * h - 0.25)}
define:
  arc[k]: sqrt(1 + slope[k]^2) for k in 1..n+1
minimize: h / 2 * sum(y[k] * arc[k] + y[k+1] * arc[k+1] for k in 1..n)
constraints:
  - rise: y[k+1] - y[k] - h / 2 * (slope[k] + slope[k+1]) == 0 for k in 1..n
  - length: h / 2 * sum(arc[k] + arc[k+1] for k in 1..n) == 4
  - y[1] == 1
  - y[n+1] == 3
reference: {objective: 5.069171024}

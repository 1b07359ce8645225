description: The best mix of two catalysts along a reactor, with a singular arc. 3n + 3 variables.
source: The catalyst mixing problem of COPS 3.0, by the trapezoid rule in place of collocation
constants: {n: 100, h: 1 / n}
parameters:
  mix: {size: n + 1, start: 0, lower: 0, upper: 1}
  a: {size: n + 1, start: 1}
  b: {size: n + 1, start: 0}
define:
  back[k]: mix[k] * (10 * b[k] - a[k]) for k in 1..n+1
  on[k]: (1 - mix[k]) * b[k] for k in 1..n+1
minimize: a[n+1] + b[n+1] - 1
constraints:
  - first: a[k+1] - a[k] - h / 2 * (back[k] + back[k+1]) == 0 for k in 1..n
  - second: b[k+1] - b[k] + h / 2 * (back[k] + on[k] + back[k+1] + on[k+1]) == 0 for k in 1..n
  - a[1] == 1
  - b[1] == 0
reference: {objective: -0.04806943202}

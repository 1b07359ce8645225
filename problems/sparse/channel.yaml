description: >
  Flow in a channel with injection, u'''' = 10 (u' u'' - u u'''). 4n + 4 variables and as many equalities, so nothing is
  left to choose. The objective only reports the shear at the wall.
source: The flow in a channel of COPS 3.0, by the trapezoid rule in place of collocation. There the objective is constant.
constants: {n: 75, h: 1 / n}
parameters:
  u: {size: n + 1, start: ((i - 1) * h)^2 * (3 - 2 * (i - 1) * h)}
  u1: {size: n + 1, start: 6 * (i - 1) * h * (1 - (i - 1) * h)}
  u2: {size: n + 1, start: 6 - 12 * (i - 1) * h}
  u3: {size: n + 1, start: -12}
define:
  u4[k]: 10 * (u1[k] * u2[k] - u[k] * u3[k]) for k in 1..n+1
minimize: u2[1]
constraints:
  - first: u[k+1] - u[k] - h / 2 * (u1[k] + u1[k+1]) == 0 for k in 1..n
  - second: u1[k+1] - u1[k] - h / 2 * (u2[k] + u2[k+1]) == 0 for k in 1..n
  - third: u2[k+1] - u2[k] - h / 2 * (u3[k] + u3[k+1]) == 0 for k in 1..n
  - fourth: u3[k+1] - u3[k] - h / 2 * (u4[k] + u4[k+1]) == 0 for k in 1..n
  - u[1 + k * n] == k for k in 0..1
  - u1[1 + k * n] == 0 for k in 0..1
reference: {objective: 10.03372622}

description: The least time in which a particle under constant thrust reaches a given height and velocity, by the trapezoid rule. 5n + 6 variables.
source: The particle steering problem of COPS 3.0
constants: {n: 60}
parameters:
  x: {size: n + 1, start: 0}
  y: {size: n + 1, start: 5 * (i - 1) / n}
  vx: {size: n + 1, start: 45 * (i - 1) / n}
  vy: {size: n + 1, start: 0}
  angle: {size: n + 1, start: 0, lower: -pi / 2, upper: pi / 2}
  time: {start: 1, lower: 0}
define:
  half: time / (2 * n)
minimize: time
constraints:
  - advance: x[k+1] - x[k] - half * (vx[k] + vx[k+1]) == 0 for k in 1..n
  - climb: y[k+1] - y[k] - half * (vy[k] + vy[k+1]) == 0 for k in 1..n
  - push: vx[k+1] - vx[k] - 100 * half * (cos(angle[k]) + cos(angle[k+1])) == 0 for k in 1..n
  - lift: vy[k+1] - vy[k] - 100 * half * (sin(angle[k]) + sin(angle[k+1])) == 0 for k in 1..n
  - x[1] == 0
  - y[1] == 0
  - vx[1] == 0
  - vy[1] == 0
  - y[n+1] == 5
  - vx[n+1] == 45
  - vy[n+1] == 0
reference: {objective: 0.5546389004}

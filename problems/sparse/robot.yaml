description: The least time in which a robot arm of length 5 moves between two points, with bang-bang controls. 9n + 10 variables.
source: The robot arm of COPS 3.0
constants: {n: 33}
parameters:
  rho: {size: n + 1, start: 4.5, lower: 0, upper: 5}
  theta: {size: n + 1, start: 2 * pi / 3 * ((i - 1) / n)^2, lower: -pi, upper: pi}
  phi: {size: n + 1, start: pi / 4, lower: 0, upper: pi}
  rho_rate: {size: n + 1, start: 0}
  theta_rate: {size: n + 1, start: 4 * pi / 3 * (i - 1) / n}
  phi_rate: {size: n + 1, start: 0}
  rho_force: {size: n + 1, start: 0, lower: -1, upper: 1}
  theta_force: {size: n + 1, start: 0, lower: -1, upper: 1}
  phi_force: {size: n + 1, start: 0, lower: -1, upper: 1}
  time: {start: 1, lower: 0}
define:
  half: time / (2 * n)
  inertia[k]: ((5 - rho[k])^3 + rho[k]^3) / 3 for k in 1..n+1
  turn[k]: theta_force[k] / (inertia[k] * sin(phi[k])^2) for k in 1..n+1
  tilt[k]: phi_force[k] / inertia[k] for k in 1..n+1
minimize: time
constraints:
  - reach: rho[k+1] - rho[k] - half * (rho_rate[k] + rho_rate[k+1]) == 0 for k in 1..n
  - bearing: theta[k+1] - theta[k] - half * (theta_rate[k] + theta_rate[k+1]) == 0 for k in 1..n
  - elevation: phi[k+1] - phi[k] - half * (phi_rate[k] + phi_rate[k+1]) == 0 for k in 1..n
  - sliding: rho_rate[k+1] - rho_rate[k] - half * (rho_force[k] + rho_force[k+1]) / 5 == 0 for k in 1..n
  - turning: theta_rate[k+1] - theta_rate[k] - half * (turn[k] + turn[k+1]) == 0 for k in 1..n
  - tilting: phi_rate[k+1] - phi_rate[k] - half * (tilt[k] + tilt[k+1]) == 0 for k in 1..n
  - rho[1 + k * n] == 4.5 for k in 0..1
  - theta[1 + k * n] == 2 * pi / 3 * k for k in 0..1
  - phi[1 + k * n] == pi / 4 for k in 0..1
  - rho_rate[1 + k * n] == 0 for k in 0..1
  - theta_rate[1 + k * n] == 0 for k in 0..1
  - phi_rate[1 + k * n] == 0 for k in 0..1
reference: {objective: 9.151576871}

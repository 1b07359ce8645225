description: >
  Three rates in the catalytic cracking of gas oil, fitted to 21 measurements by collocation. A sum of squares in 6n + 5
  variables, with bounds and equalities; the rates are dense columns.
source: The catalytic cracking of gas oil in COPS 3.0, with two Gauss points in each interval in place of four
constants:
  n: 50
  h: 0.95 / n
  c: [1/2 - sqrt(3) / 6, 1/2 + sqrt(3) / 6]
  A: [[1/4, 1/4 - sqrt(3) / 6], [1/4 + sqrt(3) / 6, 1/4]]
  t: [0, 0.025, 0.05, 0.075, 0.1, 0.125, 0.15, 0.175, 0.2, 0.225, 0.25, 0.3, 0.35, 0.4, 0.45, 0.5, 0.55, 0.65, 0.75, 0.85, 0.95]
  oil_seen: [1, 0.8105, 0.6208, 0.5258, 0.4345, 0.3903, 0.3342, 0.3034, 0.2735, 0.2405, 0.2283, 0.2071, 0.1669, 0.153,
    0.1339, 0.1265, 0.12, 0.099, 0.087, 0.077, 0.069]
  gas_seen: [0, 0.2, 0.2886, 0.301, 0.3215, 0.3123, 0.2716, 0.2551, 0.2258, 0.1959, 0.1789, 0.1457, 0.1198, 0.0909,
    0.0719, 0.0561, 0.046, 0.028, 0.019, 0.014, 0.01]
parameters:
  rate: {size: 3, start: 0, lower: 0}
  # Each node starts at the next measurement.
  oil:
    size: n + 1
    start: oil_seen[1 + sum((i - 1) * h > t[m] + 1e-9 for m in 1..20)]
  gas:
    size: n + 1
    start: gas_seen[1 + sum((i - 1) * h > t[m] + 1e-9 for m in 1..20)]
  oil_slope: {size: 2 * n, start: 0}
  gas_slope: {size: 2 * n, start: 0}
define:
  oil_at[k, j]: oil[k] + h * (A[j, 1] * oil_slope[2*k-1] + A[j, 2] * oil_slope[2*k]) for k in 1..n for j in 1..2
  gas_at[k, j]: gas[k] + h * (A[j, 1] * gas_slope[2*k-1] + A[j, 2] * gas_slope[2*k]) for k in 1..n for j in 1..2
  # Measurement m lies a share s[m] into interval cell[m], where the slopes have the weights b[m, 1] and b[m, 2].
  cell[m]: min(n, t[m] / h - (t[m] / h) % 1 + 1) for m in 1..21
  s[m]: t[m] / h - cell[m] + 1 for m in 1..21
  b[m, j]: h * s[m] * (s[m] / 2 - c[3-j]) / (c[j] - c[3-j]) for m in 1..21 for j in 1..2
residuals:
  - oil[cell[m]] + b[m, 1] * oil_slope[2 * cell[m] - 1] + b[m, 2] * oil_slope[2 * cell[m]] - oil_seen[m] for m in 1..21
  - gas[cell[m]] + b[m, 1] * gas_slope[2 * cell[m] - 1] + b[m, 2] * gas_slope[2 * cell[m]] - gas_seen[m] for m in 1..21
constraints:
  - oil_law: oil_slope[2*k-2+j] + (rate[1] + rate[3]) * oil_at[k, j]^2 == 0 for k in 1..n for j in 1..2
  - gas_law: gas_slope[2*k-2+j] - rate[1] * oil_at[k, j]^2 + rate[2] * gas_at[k, j] == 0 for k in 1..n for j in 1..2
  - oil_step: oil[k+1] - oil[k] - h / 2 * (oil_slope[2*k-1] + oil_slope[2*k]) == 0 for k in 1..n
  - gas_step: gas[k+1] - gas[k] - h / 2 * (gas_slope[2*k-1] + gas_slope[2*k]) == 0 for k in 1..n
  - oil[1] == 1
  - gas[1] == 0
reference: {objective: 0.005222654922}

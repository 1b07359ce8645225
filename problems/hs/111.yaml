name: hs111
description: The chemical equilibrium of problem 112, in the logarithms of the amounts.
source: Hock and Schittkowski (1981), Test Examples for Nonlinear Programming Codes, problem 111
tags: [constrained, bounded, nonlinear-constraints]
constants:
  c: [-6.089, -17.164, -34.054, -5.914, -24.721, -14.986, -24.1, -10.708, -26.662, -22.179]
parameters:
  x: {size: 10, start: -2.3, lower: -100, upper: 100}
define:
  amount[j]: exp(x[j]) for j in 1..10
  total: sum(amount[j] for j in 1..10)
minimize: sum(amount[j]*(c[j] + x[j] - log(total)) for j in 1..10)
constraints:
  - amount[1] + 2*amount[2] + 2*amount[3] + amount[6] + amount[10] == 2
  - amount[4] + 2*amount[5] + amount[6] + amount[7] == 1
  - amount[3] + amount[7] + amount[8] + 2*amount[9] + amount[10] == 1
reference: {objective: -47.7610908594}

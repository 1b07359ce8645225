name: hs112
description: Chemical equilibrium, the least free energy of ten compounds of three elements.
source: Hock and Schittkowski (1981), Test Examples for Nonlinear Programming Codes, problem 112
tags: [constrained, bounded, linear-constraints]
constants:
  c: [-6.089, -17.164, -34.054, -5.914, -24.721, -14.986, -24.1, -10.708, -26.662, -22.179]
parameters:
  x: {size: 10, start: 0.1, lower: 1e-6}
define:
  total: sum(x[j] for j in 1..10)
minimize: sum(x[j]*(c[j] + log(x[j]/total)) for j in 1..10)
constraints:
  - x[1] + 2*x[2] + 2*x[3] + x[6] + x[10] == 2
  - x[4] + 2*x[5] + x[6] + x[7] == 1
  - x[3] + x[7] + x[8] + 2*x[9] + x[10] == 1
reference: {objective: -47.7610908594}

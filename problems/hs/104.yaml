name: hs104
description: The design of a chemical reactor, a signomial program.
source: Hock and Schittkowski (1981), Test Examples for Nonlinear Programming Codes, problem 104
tags: [constrained, bounded, nonlinear-constraints]
parameters:
  x: {size: 8, start: [6, 3, 0.4, 0.2, 6, 6, 1, 0.5], lower: 0.1, upper: 10}
define:
  cost: 0.4*(x[1]/x[7])^0.67 + 0.4*(x[2]/x[8])^0.67 + 10 - x[1] - x[2]
minimize: cost
constraints:
  - 0.0588*x[5]*x[7] + 0.1*x[1] <= 1
  - 0.0588*x[6]*x[8] + 0.1*x[1] + 0.1*x[2] <= 1
  - 4*x[3]/x[5] + 2/(x[3]^0.71*x[5]) + 0.0588*x[7]/x[3]^1.3 <= 1
  - 4*x[4]/x[6] + 2/(x[4]^0.71*x[6]) + 0.0588*x[8]/x[4]^1.3 <= 1
  - 1 <= cost <= 4.2
reference: {objective: 3.9511634401}

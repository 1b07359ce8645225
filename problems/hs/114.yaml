name: hs114
description: The profit of an alkylation process, with four regressions that must hold within tolerances.
source: Hock and Schittkowski (1981), Test Examples for Nonlinear Programming Codes, problem 114
tags: [constrained, bounded, linear-constraints, nonlinear-constraints]
constants:
  a: 0.99
  b: 0.9
parameters:
  x:
    size: 10
    start: [1745, 12000, 110, 3048, 1974, 89.2, 92.8, 8, 3.6, 145]
    lower: [1e-5, 1e-5, 1e-5, 1e-5, 1e-5, 85, 90, 3, 1.2, 145]
    upper: [2000, 16000, 120, 5000, 2000, 93, 95, 12, 4, 162]
define:
  dilution: 35.82 - 0.222*x[10]
  performance: 3*x[7] - 133
  alkylate: x[1]*(1.12 + 0.13167*x[8] - 0.00667*x[8]^2)
  octane: 57.425 + 1.098*x[8] - 0.038*x[8]^2 + 0.325*x[6]
minimize: 5.04*x[1] + 0.035*x[2] + 10*x[3] + 3.36*x[5] - 0.063*x[4]*x[7]
constraints:
  - dilution - b*x[9] >= 0
  - performance - a*x[10] >= 0
  - x[9]/b - dilution >= 0
  - x[10]/a - performance >= 0
  - alkylate - a*x[4] >= 0
  - octane - a*x[7] >= 0
  - x[4]/a - alkylate >= 0
  - x[7]/a - octane >= 0
  - 1.22*x[4] - x[1] - x[5] == 0
  - 98000*x[3]/(x[4]*x[9] + 1000*x[3]) - x[6] == 0
  - (x[2] + x[5])/x[1] - x[8] == 0
reference: {objective: -1768.80696372}

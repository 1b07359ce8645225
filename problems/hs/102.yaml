# As in S2MPJ, two exponents of 2/3 are cut short, and the cost has no lower limit.
name: hs102
description: A geometric program in seven variables. Problems 101 to 103 differ only in the exponent a.
source: Hock and Schittkowski (1981), Test Examples for Nonlinear Programming Codes, problem 102
tags: [constrained, bounded, nonlinear-constraints]
constants:
  a: 0.125
parameters:
  x: {size: 7, start: 6, lower: [0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.01], upper: 10}
define:
  cost: >-
    10*x[1]*x[4]^2*x[7]^a/(x[2]*x[6]^3) + 15*x[3]*x[4]/(x[1]*x[2]^2*x[5]*sqrt(x[7]))
    + 20*x[2]*x[6]/(x[1]^2*x[4]*x[5]^2) + 25*x[1]^2*x[2]^2*sqrt(x[5])*x[7]/(x[3]*x[6]^2)
minimize: cost
constraints:
  - >-
    0.5*sqrt(x[1])*x[7]/(x[3]*x[6]^2) + 0.7*x[1]^3*x[2]*x[6]*sqrt(x[7])/x[3]^2
    + 0.2*x[3]*x[6]^0.66666666*x[7]^0.25/(x[2]*sqrt(x[4])) <= 1
  - >-
    1.3*x[2]*x[6]/(sqrt(x[1])*x[3]*x[5]) + 0.8*x[3]*x[6]^2/(x[4]*x[5])
    + 3.1*sqrt(x[2])*x[6]^(1/3)/(x[1]*x[4]^2*x[5]) <= 1
  - >-
    2*x[1]*x[5]*x[7]^(1/3)/(x[3]^1.5*x[6]) + 0.1*x[2]*x[5]/(sqrt(x[3]*x[7])*x[6])
    + x[2]*sqrt(x[3])*x[5]/x[1] + 0.65*x[3]*x[5]*x[7]/(x[2]^2*x[6]) <= 1
  - >-
    0.2*x[2]*sqrt(x[5])*x[7]^(1/3)/(x[1]^2*x[4])
    + 0.3*sqrt(x[1])*x[2]^2*x[3]*x[4]^(1/3)*x[7]^0.25/x[5]^0.666666666
    + 0.4*x[3]*x[5]*x[7]^0.75/(x[1]^3*x[2]^2) + 0.5*x[4]*sqrt(x[7])/x[3]^2 <= 1
  - cost <= 3000
reference: {objective: 911.880571538}

name: hs69
description: An inspection plan of least cost, with samples of 4.
source: Hock and Schittkowski (1981), Test Examples for Nonlinear Programming Codes, problem 69
tags: [constrained, bounded, nonlinear-constraints]
constants:
  a: 0.1
  b: 1000
  d: 1
  n: 4
parameters:
  x: {size: 4, start: 1, lower: [0.0001, 0, 0, 0], upper: [100, 100, 2, 2]}
minimize: (a*n - (b*(exp(x[1]) - 1) - x[3])*x[4]/(exp(x[1]) - 1 + x[4]))/x[1]
constraints:
  # erfc(t/sqrt(2))/2 is the upper tail of the standard normal distribution.
  - x[3] - erfc(x[2]/sqrt(2)) == 0
  - x[4] - (erfc((x[2] - d*sqrt(n))/sqrt(2)) + erfc((x[2] + d*sqrt(n))/sqrt(2)))/2 == 0
reference: {objective: -956.71288665}

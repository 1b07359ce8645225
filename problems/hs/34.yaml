name: hs34
description: A linear objective under a chain of two exponentials.
source: Hock and Schittkowski (1981), Test Examples for Nonlinear Programming Codes, problem 34
tags: [constrained, bounded, nonlinear-constraints]
parameters:
  x: {size: 3, start: [0, 1.05, 2.9], lower: 0, upper: [100, 100, 10]}
minimize: -x[1]
constraints:
  - x[2] - exp(x[1]) >= 0
  - x[3] - exp(x[2]) >= 0
reference: {objective: -0.834032445248}

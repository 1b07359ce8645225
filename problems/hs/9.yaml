name: hs9
description: A periodic objective along a line, with infinitely many equal minima.
source: Hock and Schittkowski (1981), Test Examples for Nonlinear Programming Codes, problem 9
tags: [constrained, linear-constraints]
parameters:
  x: {size: 2, start: 0}
minimize: sin(pi*x[1]/12)*cos(pi*x[2]/16)
constraints:
  - 4*x[1] - 3*x[2] == 0
reference: {objective: -0.5}

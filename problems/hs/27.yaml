name: hs27
description: A scaled Rosenbrock valley on a parabolic cylinder.
source: Hock and Schittkowski (1981), Test Examples for Nonlinear Programming Codes, problem 27
tags: [constrained, nonlinear-constraints]
parameters:
  x: {size: 3, start: 2}
minimize: 0.01*(x[1] - 1)^2 + (x[2] - x[1]^2)^2
constraints:
  - x[1] + x[3]^2 == -1
reference: {objective: 0.04}

name: hs15
description: Rosenbrock's function on a feasible set in two pieces.
source: Hock and Schittkowski (1981), Test Examples for Nonlinear Programming Codes, problem 15
tags: [constrained, bounded, nonlinear-constraints]
parameters:
  x: {size: 2, start: [-2, 1], upper: [0.5, .inf]}
minimize: 100*(x[2] - x[1]^2)^2 + (1 - x[1])^2
constraints:
  - x[1]*x[2] >= 1
  - x[1] + x[2]^2 >= 0
reference: {objective: 306.5, local_minima: [360.3797672]}

name: hs16
description: Rosenbrock's function outside two parabolas.
source: Hock and Schittkowski (1981), Test Examples for Nonlinear Programming Codes, problem 16
tags: [constrained, bounded, nonlinear-constraints]
parameters:
  x: {size: 2, start: [-2, 1], lower: [-0.5, -.inf], upper: [0.5, 1]}
minimize: 100*(x[2] - x[1]^2)^2 + (1 - x[1])^2
constraints:
  - x[1] + x[2]^2 >= 0
  - x[1]^2 + x[2] >= 0
reference: {objective: 0.25, local_minima: [23.14466094]}

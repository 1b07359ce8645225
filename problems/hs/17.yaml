name: hs17
description: Rosenbrock's function outside two parabolas that cross at the solution.
source: Hock and Schittkowski (1981), Test Examples for Nonlinear Programming Codes, problem 17
tags: [constrained, bounded, nonlinear-constraints]
parameters:
  x: {size: 2, start: [-2, 1], lower: [-0.5, -.inf], upper: [0.5, 1]}
minimize: 100*(x[2] - x[1]^2)^2 + (1 - x[1])^2
constraints:
  - x[2]^2 - x[1] >= 0
  - x[1]^2 - x[2] >= 0
reference: {objective: 1}

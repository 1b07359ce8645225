name: hs20
description: Rosenbrock's function outside two parabolas and the unit circle.
source: Hock and Schittkowski (1981), Test Examples for Nonlinear Programming Codes, problem 20
tags: [constrained, bounded, nonlinear-constraints]
parameters:
  x: {size: 2, start: [-2, 1], lower: [-0.5, -.inf], upper: [0.5, .inf]}
minimize: 100*(x[2] - x[1]^2)^2 + (1 - x[1])^2
constraints:
  - x[1] + x[2]^2 >= 0
  - x[1]^2 + x[2] >= 0
  - x[1]^2 + x[2]^2 >= 1
reference:
  objective: 81.5 - 25*sqrt(3)  # 38.1987, at (0.5, 0.866)
  local_minima:
    - 83.5 - 25*sqrt(3)  # at (-0.5, 0.866): where the standard start leads, and often given as the solution

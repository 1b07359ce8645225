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
# The objective is the minimum that the standard start leads to; the other minimum is lower.
reference: {objective: 40.1987298108, local_minima: [38.19872981]}

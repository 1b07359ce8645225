name: hs6
description: Rosenbrock's problem with the valley floor as an equality.
source: Hock and Schittkowski (1981), Test Examples for Nonlinear Programming Codes, problem 6
tags: [constrained, nonlinear-constraints]
parameters:
  x: {size: 2, start: [-1.2, 1]}
minimize: (1 - x[1])^2
constraints:
  - 10*(x[2] - x[1]^2) == 0
reference: {objective: 0}

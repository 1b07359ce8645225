name: hs28
description: A semidefinite quadratic on a plane.
source: Hock and Schittkowski (1981), Test Examples for Nonlinear Programming Codes, problem 28
tags: [constrained, linear-constraints]
parameters:
  x: {size: 3, start: [-4, 1, 1]}
minimize: (x[1] + x[2])^2 + (x[2] + x[3])^2
constraints:
  - x[1] + 2*x[2] + 3*x[3] == 1
reference: {objective: 0}

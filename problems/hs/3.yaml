name: hs3
description: A nearly linear quadratic with one bound.
source: Hock and Schittkowski (1981), Test Examples for Nonlinear Programming Codes, problem 3
tags: [bounded]
parameters:
  x: {size: 2, start: [10, 1], lower: [-.inf, 0]}
minimize: x[2] + 1e-5*(x[2] - x[1])^2
reference: {objective: 0}

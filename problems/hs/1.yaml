name: hs1
description: Rosenbrock's valley with a bound that is inactive at the solution.
source: Hock and Schittkowski (1981), Test Examples for Nonlinear Programming Codes, problem 1
tags: [bounded]
parameters:
  x: {size: 2, start: [-2, 1], lower: [-.inf, -1.5]}
minimize: 100*(x[2] - x[1]^2)^2 + (1 - x[1])^2
reference: {objective: 0}

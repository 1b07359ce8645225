name: hs2
description: Rosenbrock's valley with a bound that splits it into two basins.
source: Hock and Schittkowski (1981), Test Examples for Nonlinear Programming Codes, problem 2
tags: [bounded]
parameters:
  x: {size: 2, start: [-2, 1], lower: [-.inf, 1.5]}
minimize: 100*(x[2] - x[1]^2)^2 + (1 - x[1])^2
reference: {objective: 0.0504261878936, local_minima: [4.941229318]}

name: rosenbrock
description: Rosenbrock's curved valley as a general objective, with the factor 1/2 that SAS gives it.
source: SAS/IML User's Guide, nonlinear optimization examples
tags: [unconstrained]
parameters:
  x: {size: 2, start: [-1.2, 1]}
minimize: (100 * (x[2] - x[1]^2)^2 + (1 - x[1])^2) / 2
reference:
  objective: 0
  parameters:
    x: [1, 1]

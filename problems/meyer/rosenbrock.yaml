name: rosenbrock
description: Rosenbrock's curved valley in Meyer's scaling, a hundredth of the usual function.
source: Meyer, Theoretical and Computational Aspects of Nonlinear Regression (1970), section 5
tags: [least-squares, unconstrained]
parameters:
  x: {size: 2, start: [-1.2, 1]}
residuals:
  - x[2] - x[1]^2
  - 0.1 * (1 - x[1])
reference:
  objective: 0
  parameters:
    x: [1, 1]

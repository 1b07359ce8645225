name: rosenbrock
description: Moré-Garbow-Hillstrom 1981, number 1. Rosenbrock's curved valley.
source: Moré, Garbow and Hillstrom, Testing Unconstrained Optimization Software, ACM TOMS 7 (1981), 17-41
tags: [least-squares, unconstrained]
parameters:
  x: {size: 2, start: [-1.2, 1]}
residuals:
  - 10 * (x[2] - x[1]^2)
  - 1 - x[1]
starts:
  - x: [-12, 10]
  - x: [-120, 100]
reference:
  objective: 0
  parameters:
    x: [1, 1]

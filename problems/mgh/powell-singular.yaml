name: powell-singular
description: Moré-Garbow-Hillstrom 1981, number 13. Powell's quartic, whose Jacobian has rank 2 at the solution.
source: Moré, Garbow and Hillstrom, Testing Unconstrained Optimization Software, ACM TOMS 7 (1981), 17-41
tags: [least-squares, unconstrained]
parameters:
  x: {size: 4, start: [3, -1, 0, 1]}
residuals:
  - x[1] + 10 * x[2]
  - sqrt(5) * (x[3] - x[4])
  - (x[2] - 2 * x[3])^2
  - sqrt(10) * (x[1] - x[4])^2
starts:
  - x: [30, -10, 0, 10]
  - x: [300, -100, 0, 100]
reference:
  objective: 0
  parameters:
    x: [0, 0, 0, 0]

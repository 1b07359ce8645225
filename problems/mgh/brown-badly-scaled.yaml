name: brown-badly-scaled
description: >-
  Moré-Garbow-Hillstrom 1981, number 4. Brown's badly scaled function, whose solution spans twelve orders of
  magnitude.
source: Moré, Garbow and Hillstrom, Testing Unconstrained Optimization Software, ACM TOMS 7 (1981), 17-41
tags: [least-squares, unconstrained]
parameters:
  x: {size: 2, start: [1, 1]}
residuals:
  - x[1] - 1e6
  - x[2] - 2e-6
  - x[1] * x[2] - 2
starts:
  - x: [10, 10]
  - x: [100, 100]
reference:
  objective: 0
  parameters:
    x: [1e6, 2e-6]

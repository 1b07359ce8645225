name: variably-dimensioned
description: Moré-Garbow-Hillstrom 1981, number 25. The variably dimensioned function.
source: Moré, Garbow and Hillstrom, Testing Unconstrained Optimization Software, ACM TOMS 7 (1981), 17-41
tags: [least-squares, unconstrained, scalable]
constants:
  n: 10
parameters:
  x: {size: n, start: "1 - i / n"}
define:
  moment: sum(j * (x[j] - 1) for j in 1..n)
residuals:
  - x[i] - 1 for i in 1..n
  - moment
  - moment^2
starts:
  - x: "10 * (1 - i / n)"
  - x: "100 * (1 - i / n)"
reference:
  objective: "0"
  parameters:
    x: "1"

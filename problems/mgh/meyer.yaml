name: meyer
description: Moré-Garbow-Hillstrom 1981, number 10. Meyer's thermistor.
source: Moré, Garbow and Hillstrom, Testing Unconstrained Optimization Software, ACM TOMS 7 (1981), 17-41
tags: [least-squares, unconstrained]
constants:
  y: [34780, 28610, 23650, 19630, 16370, 13720, 11540, 9744, 8261, 7030, 6005, 5147, 4427, 3820, 3307, 2872]
parameters:
  x: {size: 3, start: [0.02, 4000, 250]}
residuals:
  - x[1] * exp(x[2] / (45 + 5 * i + x[3])) - y[i] for i in 1..16
starts:
  - x: [0.2, 40000, 2500]
  - x: [2, 400000, 25000]
reference:
  objective: 87.94585517085112
  parameters:
    x: [0.005609636471028053, 6181.346346286372, 345.2236346241365]

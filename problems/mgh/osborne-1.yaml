name: osborne-1
description: >-
  Moré-Garbow-Hillstrom 1981, number 17. Osborne's fit of a constant and two exponentials. The minimum is near
  (0.3754, 1.9358, -1.4647, 0.01287, 0.02212), and the two exponentials can change places.
source: Moré, Garbow and Hillstrom, Testing Unconstrained Optimization Software, ACM TOMS 7 (1981), 17-41
tags: [least-squares, unconstrained]
constants:
  y: [0.844, 0.908, 0.932, 0.936, 0.925, 0.908, 0.881, 0.850, 0.818, 0.784, 0.751, 0.718, 0.685, 0.658, 0.628, 0.603,
    0.580, 0.558, 0.538, 0.522, 0.506, 0.490, 0.478, 0.467, 0.457, 0.448, 0.438, 0.431, 0.424, 0.420, 0.414, 0.411,
    0.406]
parameters:
  x: {size: 5, start: [0.5, 1.5, -1, 0.01, 0.02]}
define:
  t[i]: 10 * (i - 1) for i in 1..33
residuals:
  - y[i] - x[1] - x[2] * exp(-t[i] * x[4]) - x[3] * exp(-t[i] * x[5]) for i in 1..33
starts:
  - x: [5, 15, -10, 0.1, 0.2]
  - x: [50, 150, -100, 1, 2]
reference:
  objective: 5.464894697482907e-05

name: osborne-2
description: >-
  Moré-Garbow-Hillstrom 1981, number 19. Osborne's fit of an exponential and three Gaussian peaks, which can change
  places.
source: Moré, Garbow and Hillstrom, Testing Unconstrained Optimization Software, ACM TOMS 7 (1981), 17-41
tags: [least-squares, unconstrained]
constants:
  y: [1.366, 1.191, 1.112, 1.013, 0.991, 0.885, 0.831, 0.847, 0.786, 0.725, 0.746, 0.679, 0.608, 0.655, 0.616, 0.606,
    0.602, 0.626, 0.651, 0.724, 0.649, 0.649, 0.694, 0.644, 0.624, 0.661, 0.612, 0.558, 0.533, 0.495, 0.500, 0.423,
    0.395, 0.375, 0.372, 0.391, 0.396, 0.405, 0.428, 0.429, 0.523, 0.562, 0.607, 0.653, 0.672, 0.708, 0.633, 0.668,
    0.645, 0.632, 0.591, 0.559, 0.597, 0.625, 0.739, 0.710, 0.729, 0.720, 0.636, 0.581, 0.428, 0.292, 0.162, 0.098,
    0.054]
parameters:
  x: {size: 11, start: [1.3, 0.65, 0.65, 0.7, 0.6, 3, 5, 7, 2, 4.5, 5.5]}
define:
  t[i]: (i - 1) / 10 for i in 1..65
residuals:
  - y[i] - x[1] * exp(-t[i] * x[5]) - sum(x[k] * exp(-(t[i] - x[k+7])^2 * x[k+4]) for k in 2..4) for i in 1..65
starts:
  - x: [13, 6.5, 6.5, 7, 6, 30, 50, 70, 20, 45, 55]
  - x: [130, 65, 65, 70, 60, 300, 500, 700, 200, 450, 550]
reference:
  objective: 0.04013773629354773

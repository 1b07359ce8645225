name: kowalik-osborne
description: Moré-Garbow-Hillstrom 1981, number 15. Kowalik and Osborne's rational fit to an enzyme reaction.
source: Moré, Garbow and Hillstrom, Testing Unconstrained Optimization Software, ACM TOMS 7 (1981), 17-41
tags: [least-squares, unconstrained]
constants:
  y: [0.1957, 0.1947, 0.1735, 0.1600, 0.0844, 0.0627, 0.0456, 0.0342, 0.0323, 0.0235, 0.0246]
  u: [4, 2, 1, 0.5, 0.25, 0.167, 0.125, 0.1, 0.0833, 0.0714, 0.0625]
parameters:
  x: {size: 4, start: [0.25, 0.39, 0.415, 0.39]}
residuals:
  - y[i] - x[1] * (u[i]^2 + u[i] * x[2]) / (u[i]^2 + u[i] * x[3] + x[4]) for i in 1..11
starts:
  - x: [2.5, 3.9, 4.15, 3.9]
  - x: [25, 39, 41.5, 39]
reference:
  objective: 0.0003075056038492374
  parameters:
    x: [0.1928069345790379, 0.191282328734367, 0.1230565069263207, 0.1360623306837948]
  local_minima:
    - 0.0004236746264698345  # near (0.2254, -0.4148, -0.02445, -0.178)
    - 0.001027343048695458  # at infinity: x[1] -> inf, x[2] = -14.08, x[3] and x[4] -> -inf
    - 0.001622955515064394  # near (0.2299, -0.189, 0.198, -0.07553)
    - 0.001627285421160938  # near (0.2305, -0.1322, 0.2585, -0.05273)

name: freudenstein-roth
description: >-
  Moré-Garbow-Hillstrom 1981, number 2. Freudenstein and Roth's pair of cubics, with a local minimum nearer the start
  than the root.
source: Moré, Garbow and Hillstrom, Testing Unconstrained Optimization Software, ACM TOMS 7 (1981), 17-41
tags: [least-squares, unconstrained]
parameters:
  x: {size: 2, start: [0.5, -2]}
residuals:
  - -13 + x[1] + ((5 - x[2]) * x[2] - 2) * x[2]
  - -29 + x[1] + ((x[2] + 1) * x[2] - 14) * x[2]
starts:
  - x: [5, -20]
  - x: [50, -200]
reference:
  objective: 0
  parameters:
    x: [5, 4]
  local_minima:
    - 48.98425367924002  # near (11.41, -0.8968)

name: hs62
description: A sum of logarithms of mass ratios on the simplex.
source: Hock and Schittkowski (1981), Test Examples for Nonlinear Programming Codes, problem 62
tags: [constrained, bounded, linear-constraints]
parameters:
  x: {size: 3, start: [0.7, 0.2, 0.1], lower: 0, upper: 1}
minimize: >-
  -32.174*(255*log((x[1] + x[2] + x[3] + 0.03)/(0.09*x[1] + x[2] + x[3] + 0.03))
  + 280*log((x[2] + x[3] + 0.03)/(0.07*x[2] + x[3] + 0.03))
  + 290*log((x[3] + 0.03)/(0.13*x[3] + 0.03)))
constraints:
  - x[1] + x[2] + x[3] == 1
reference: {objective: -26272.5144873}

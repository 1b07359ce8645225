name: hs19
description: A cubic on the thin crescent between two circles.
source: Hock and Schittkowski (1981), Test Examples for Nonlinear Programming Codes, problem 19
tags: [constrained, bounded, nonlinear-constraints]
parameters:
  x: {size: 2, start: [20.1, 5.84], lower: [13, 0], upper: 100}
minimize: (x[1] - 10)^3 + (x[2] - 20)^3
constraints:
  - (x[1] - 5)^2 + (x[2] - 5)^2 >= 100
  - (x[1] - 6)^2 + (x[2] - 5)^2 <= 82.81
reference: {objective: -6961.81387558}

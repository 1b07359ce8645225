name: hs41
description: A parcel problem with the girth as a variable, from a start outside the bounds.
source: Hock and Schittkowski (1981), Test Examples for Nonlinear Programming Codes, problem 41
tags: [constrained, bounded, linear-constraints]
parameters:
  x: {size: 4, start: 2, lower: 0, upper: [1, 1, 1, 2]}
minimize: 2 - x[1]*x[2]*x[3]
constraints:
  - x[1] + 2*x[2] + 2*x[3] - x[4] == 0
reference: {objective: 1.92592592593}

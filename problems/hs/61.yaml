name: hs61
description: A convex quadratic on two equalities whose linearisations contradict each other at the start.
source: Hock and Schittkowski (1981), Test Examples for Nonlinear Programming Codes, problem 61
tags: [constrained, nonlinear-constraints]
parameters:
  x: {size: 3, start: 0}
minimize: 4*x[1]^2 + 2*x[2]^2 + 2*x[3]^2 - 33*x[1] + 16*x[2] - 24*x[3]
constraints:
  - 3*x[1] - 2*x[2]^2 == 7
  - 4*x[1] - x[3]^2 == 11
reference: {objective: -143.646142198, local_minima: [-81.91909609]}

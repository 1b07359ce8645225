name: hs21
description: Betts's convex quadratic program, from an infeasible start.
source: Hock and Schittkowski (1981), Test Examples for Nonlinear Programming Codes, problem 21
tags: [constrained, bounded, linear-constraints]
parameters:
  x: {size: 2, start: -1, lower: [2, -50], upper: 50}
minimize: 0.01*x[1]^2 + x[2]^2 - 100
constraints:
  - 10*x[1] - x[2] >= 10
reference: {objective: -99.96}

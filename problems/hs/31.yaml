name: hs31
description: A convex quadratic beyond a hyperbola.
source: Hock and Schittkowski (1981), Test Examples for Nonlinear Programming Codes, problem 31
tags: [constrained, bounded, nonlinear-constraints]
parameters:
  x: {size: 3, start: 1, lower: [-10, 1, -10], upper: [10, 10, 1]}
minimize: 9*x[1]^2 + x[2]^2 + 9*x[3]^2
constraints:
  - x[1]*x[2] >= 1
reference: {objective: 6}

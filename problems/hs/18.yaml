name: hs18
description: A convex quadratic beyond a hyperbola and a circle.
source: Hock and Schittkowski (1981), Test Examples for Nonlinear Programming Codes, problem 18
tags: [constrained, bounded, nonlinear-constraints]
parameters:
  x: {size: 2, start: 2, lower: [2, 0], upper: 50}
minimize: 0.01*x[1]^2 + x[2]^2
constraints:
  - x[1]*x[2] >= 25
  - x[1]^2 + x[2]^2 >= 25
reference: {objective: 5}

name: hs12
description: A convex quadratic in an ellipse.
source: Hock and Schittkowski (1981), Test Examples for Nonlinear Programming Codes, problem 12
tags: [constrained, nonlinear-constraints]
parameters:
  x: {size: 2, start: 0}
minimize: 0.5*x[1]^2 + x[2]^2 - x[1]*x[2] - 7*x[1] - 7*x[2]
constraints:
  - 4*x[1]^2 + x[2]^2 <= 25
reference: {objective: -30}

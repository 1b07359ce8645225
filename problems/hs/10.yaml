name: hs10
description: A linear objective in an ellipse, from a distant start.
source: Hock and Schittkowski (1981), Test Examples for Nonlinear Programming Codes, problem 10
tags: [constrained, nonlinear-constraints]
parameters:
  x: {size: 2, start: [-10, 10]}
minimize: x[1] - x[2]
constraints:
  - 3*x[1]^2 - 2*x[1]*x[2] + x[2]^2 <= 1
reference: {objective: -1}

name: hs63
description: A concave quadratic where a plane cuts a sphere.
source: Hock and Schittkowski (1981), Test Examples for Nonlinear Programming Codes, problem 63
tags: [constrained, bounded, linear-constraints, nonlinear-constraints]
parameters:
  x: {size: 3, start: 2, lower: 0}
minimize: 1000 - x[1]^2 - 2*x[2]^2 - x[3]^2 - x[1]*x[2] - x[1]*x[3]
constraints:
  - 8*x[1] + 14*x[2] + 7*x[3] == 56
  - x[1]^2 + x[2]^2 + x[3]^2 == 25
reference: {objective: 961.71517213}

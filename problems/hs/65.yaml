name: hs65
description: A convex quadratic in a ball and a box, from a start outside both.
source: Hock and Schittkowski (1981), Test Examples for Nonlinear Programming Codes, problem 65
tags: [constrained, bounded, nonlinear-constraints]
parameters:
  x: {size: 3, start: [-5, 5, 0], lower: [-4.5, -4.5, -5], upper: [4.5, 4.5, 5]}
minimize: (x[1] - x[2])^2 + (x[1] + x[2] - 10)^2/9 + (x[3] - 5)^2
constraints:
  - x[1]^2 + x[2]^2 + x[3]^2 <= 48
reference: {objective: 0.953528856805}

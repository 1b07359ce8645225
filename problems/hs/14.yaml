name: hs14
description: The point of a chord of an ellipse that is nearest to (2, 1).
source: Hock and Schittkowski (1981), Test Examples for Nonlinear Programming Codes, problem 14
tags: [constrained, linear-constraints, nonlinear-constraints]
parameters:
  x: {size: 2, start: 2}
minimize: (x[1] - 2)^2 + (x[2] - 1)^2
constraints:
  - x[1]^2/4 + x[2]^2 <= 1
  - x[1] - 2*x[2] == -1
reference: {objective: 1.39346498069}

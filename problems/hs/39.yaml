name: hs39
description: A linear objective on two polynomial equalities with squared slacks.
source: Hock and Schittkowski (1981), Test Examples for Nonlinear Programming Codes, problem 39
tags: [constrained, nonlinear-constraints]
parameters:
  x: {size: 4, start: 2}
minimize: -x[1]
constraints:
  - x[2] - x[1]^3 - x[3]^2 == 0
  - x[1]^2 - x[2] - x[4]^2 == 0
reference: {objective: -1}

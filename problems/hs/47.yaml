name: hs47
description: Powers of differences on three polynomial equalities.
source: Hock and Schittkowski (1981), Test Examples for Nonlinear Programming Codes, problem 47
tags: [constrained, nonlinear-constraints]
parameters:
  x: {size: 5, start: [2, 1.4142135623730951, -1, 0.5857864376269049, 0.5]}
minimize: (x[1] - x[2])^2 + (x[2] - x[3])^3 + (x[3] - x[4])^4 + (x[4] - x[5])^4
constraints:
  - x[1] + x[2]^2 + x[3]^3 == 3
  - x[2] - x[3]^2 + x[4] == 1
  - x[1]*x[5] == 1
# The standard start leads to the book's solution (1, 1, 1, 1, 1), which is stationary but no minimum.
reference: {objective: 0, local_minima: [-0.02671418269, 10.06991028, 275.7619735]}

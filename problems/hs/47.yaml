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
reference:
  objective: -0.0267141826939  # near (0.677, 0.726, 1.215, 1.751, 1.477)
  local_minima:
    - 0  # the book's solution (1, 1, 1, 1, 1), where the standard start leads: stationary, but no minimum
    - 10.06991028
    - 275.7619735

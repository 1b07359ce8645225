name: hs55
description: Six linear equalities of rank five leave a segment, with a minimum at each end.
source: Hock and Schittkowski (1981), Test Examples for Nonlinear Programming Codes, problem 55
tags: [constrained, bounded, linear-constraints]
parameters:
  x: {size: 6, start: [1, 2, 0, 0, 0, 2], lower: 0, upper: [1, .inf, .inf, 1, .inf, .inf]}
minimize: x[1] + 2*x[2] + 4*x[5] + exp(x[1]*x[4])
constraints:
  - x[1] + 2*x[2] + 5*x[5] == 6
  - x[1] + x[2] + x[3] == 3
  - x[4] + x[5] + x[6] == 2
  - x[1] + x[4] == 1
  - x[2] + x[5] == 2
  - x[3] + x[6] == 2
reference:
  objective: 19/3  # at (0, 4/3, 5/3, 1, 2/3, 1/3)
  local_minima:
    - 20/3  # at (1, 5/3, 1/3, 0, 1/3, 5/3): where the standard start leads, and often given as the solution

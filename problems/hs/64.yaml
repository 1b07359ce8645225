name: hs64
description: A convex sum of linear and reciprocal costs.
source: Hock and Schittkowski (1981), Test Examples for Nonlinear Programming Codes, problem 64
tags: [constrained, bounded, nonlinear-constraints]
parameters:
  x: {size: 3, start: 1, lower: 1e-5}
minimize: 5*x[1] + 50000/x[1] + 20*x[2] + 72000/x[2] + 10*x[3] + 144000/x[3]
constraints:
  - 4/x[1] + 32/x[2] + 120/x[3] <= 1
reference: {objective: 6299.84242792}

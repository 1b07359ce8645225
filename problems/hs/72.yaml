name: hs72
description: The smallest stratified sample that meets two limits on variance.
source: Hock and Schittkowski (1981), Test Examples for Nonlinear Programming Codes, problem 72
tags: [constrained, bounded, nonlinear-constraints]
parameters:
  x: {size: 4, start: 1, lower: 0.001, upper: [4e5, 3e5, 2e5, 1e5]}
minimize: 1 + x[1] + x[2] + x[3] + x[4]
constraints:
  - 4/x[1] + 2.25/x[2] + 1/x[3] + 0.25/x[4] <= 0.0401
  - 0.16/x[1] + 0.36/x[2] + 0.64/x[3] + 0.64/x[4] <= 0.010085
reference: {objective: 727.67935779}

name: hs56
description: The post office parcel, with its inequalities turned into equalities by squared sines.
source: Hock and Schittkowski (1981), Test Examples for Nonlinear Programming Codes, problem 56
tags: [constrained, nonlinear-constraints]
parameters:
  x: {size: 7, start: [1, 1, 1, 0.50973968, 0.50973968, 0.50973968, 0.98511078]}
minimize: -x[1]*x[2]*x[3]
constraints:
  - x[i] - 4.2*sin(x[i+3])^2 == 0 for i in 1..3
  - x[1] + 2*x[2] + 2*x[3] - 7.2*sin(x[7])^2 == 0
reference: {objective: -3.456}

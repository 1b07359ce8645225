name: hs25
description: The Gulf research and development fit, from a start on a plateau.
source: Hock and Schittkowski (1981), Test Examples for Nonlinear Programming Codes, problem 25
tags: [bounded]
parameters:
  x: {size: 3, start: [100, 12.5, 3], lower: [0.1, 0, 0], upper: [100, 25.6, 5]}
define:
  u[i]: 25 + (-50*log(i/100))^(2/3) for i in 1..99
minimize: sum((exp(-(u[i] - x[2])^x[3]/x[1]) - i/100)^2 for i in 1..99)
reference: {objective: 0}

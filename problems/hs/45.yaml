name: hs45
description: The greatest product of five variables in a box.
source: Hock and Schittkowski (1981), Test Examples for Nonlinear Programming Codes, problem 45
tags: [bounded]
parameters:
  x: {size: 5, start: 2, lower: 0, upper: [1, 2, 3, 4, 5]}
minimize: 2 - prod(x[i] for i in 1..5)/120
reference: {objective: 1}

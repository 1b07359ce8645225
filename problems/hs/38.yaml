name: hs38
description: Wood's function (Colville's fourth problem) in a box.
source: Hock and Schittkowski (1981), Test Examples for Nonlinear Programming Codes, problem 38
tags: [bounded]
parameters:
  x: {size: 4, start: [-3, -1, -3, -1], lower: -10, upper: 10}
minimize: >-
  100*(x[2] - x[1]^2)^2 + (1 - x[1])^2 + 90*(x[4] - x[3]^2)^2 + (1 - x[3])^2
  + 10.1*((x[2] - 1)^2 + (x[4] - 1)^2) + 19.8*(x[2] - 1)*(x[4] - 1)
reference: {objective: 0}

name: hs5
description: McCormick's function in a box.
source: Hock and Schittkowski (1981), Test Examples for Nonlinear Programming Codes, problem 5
tags: [bounded]
parameters:
  x: {size: 2, start: 0, lower: [-1.5, -3], upper: [4, 3]}
minimize: sin(x[1] + x[2]) + (x[1] - x[2])^2 - 1.5*x[1] + 2.5*x[2] + 1
reference: {objective: -1.91322295498, local_minima: [1.228369699]}

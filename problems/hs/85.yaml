# The coefficients are S2MPJ's, and so is the division by y5 in the third constraint from the end.
# This form has a lower minimum than the -1.90513375 that is quoted for the book's.
name: hs85
description: The net profit of a wood-pulp plant, through a chain of balances and empirical equations.
source: Hock and Schittkowski (1981), Test Examples for Nonlinear Programming Codes, problem 85
tags: [constrained, bounded, linear-constraints, nonlinear-constraints]
parameters:
  x:
    size: 5
    start: [900, 80, 115, 267, 27]
    lower: [704.4148, 68.6, 0, 193, 25]
    upper: [906.3855, 288.88, 134.75, 287.0966, 84.1988]
define:
  y1: x[2] + x[3] + 41.6
  c1: 0.024*x[4] - 4.62
  y2: 12.5/c1 + 12
  c2: 0.0003535*x[1]^2 + 0.5311*x[1] + 0.08705*y2*x[1]
  c3: 0.052*x[1] + 78 + 0.002377*y2*x[1]
  y3: c2/c3
  y4: 19*y3
  c4: 0.04782*(x[1] - y3) + 0.1956*(x[1] - y3)^2/x[2] + 0.6376*y4 + 1.594*y3
  c5: 100*x[2]
  c6: x[1] - y3 - y4
  c7: 0.95 - c4/c5
  y5: c6*c7
  y6: x[1] - y5 - y4 - y3
  c8: 0.995*(y5 + y4)
  y7: c8/y1
  y8: c8/3798
  c9: y7 - 0.0663*y7/y8 - 0.3153
  y9: 96.82/c9 + 0.321*y1
  y10: 1.29*y5 + 1.258*y4 + 2.29*y3 + 1.71*y6
  y11: 1.71*x[1] - 0.452*y4 + 0.58*y3
  c10: 12.3/752.3
  c11: 1.74125*y2*x[1]
  c12: 0.9995*y10 + 1998
  y12: c10*x[1] + c11/c12
  y13: c12 - 1.75*y2
  y14: 3623 + 64.4*x[2] + 58.4*x[3] + 146312/(y9 + x[5])
  c13: 0.9995*y10 + 60.8*x[2] + 48*x[4] - 0.1121*y14 - 5095
  y15: y13/c13
  y16: 148000 - 331000*y15 + 40*y13 - 61*y15*y13
  c14: 2324*y10 - 28740000*y2
  y17: 14130000 - 1328*y10 - 531*y11 + c14/c12
  c15: y13/y15 - y13/0.52
  c16: 1.104 - 0.72*y15
  c17: y9 + x[5]
minimize: >-
  -5.843e-7*y17 + 1.17e-4*y14 + 2.358e-5*y13 + 1.502e-6*y16 + 0.0321*y12 + 0.00423*y5
  + 1e-4*c15/c16 + 37.48*y2/c12 - 0.1365
constraints:
  - 1.5*x[2] - x[3] >= 0
  - y1 >= 213.1
  - 17.505 <= y2 <= 1053.6667
  - 11.275 <= y3 <= 35.03
  - 214.228 <= y4 <= 665.585
  - 7.458 <= y5 <= 584.463
  - 0.961 <= y6 <= 265.916
  - 1.612 <= y7 <= 7.046
  - 0.146 <= y8 <= 0.222
  - 107.99 <= y9 <= 273.366
  - 922.693 <= y10 <= 1286.105
  - 926.832 <= y11 <= 1444.046
  - 18.766 <= y12 <= 537.141
  - 1072.163 <= y13 <= 3247.039
  - 8961.448 <= y14 <= 26844.086
  - 0.063 <= y15 <= 0.386
  - 71084.33 <= y16 <= 140000
  - 2802713 <= y17 <= 12146108
  - y4 - (0.28/0.72)/y5 >= 0
  - 3496*y2/c12 <= 21
  - 62212/c17 - y1 >= 110.6
reference: {objective: -2.2156046885}

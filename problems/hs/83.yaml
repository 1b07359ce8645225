name: hs83
description: Colville's third problem, a quadratic with three quadratic ranges.
source: Hock and Schittkowski (1981), Test Examples for Nonlinear Programming Codes, problem 83
tags: [constrained, bounded, nonlinear-constraints]
parameters:
  x:
    size: 5
    start: [78, 33, 27, 27, 27]
    lower: [78, 33, 27, 27, 27]
    upper: [102, 45, 45, 45, 45]
minimize: 5.3578547*x[3]^2 + 0.8356891*x[1]*x[5] + 37.293239*x[1] - 40792.141
constraints:
  - 0 <= 85.334407 + 0.0056858*x[2]*x[5] + 0.0006262*x[1]*x[4] - 0.0022053*x[3]*x[5] <= 92
  - 90 <= 80.51249 + 0.0071317*x[2]*x[5] + 0.0029955*x[1]*x[2] + 0.0021813*x[3]^2 <= 110
  - 20 <= 9.300961 + 0.0047026*x[3]*x[5] + 0.0012547*x[1]*x[3] + 0.0019085*x[3]*x[4] <= 25
reference: {objective: -30665.5386718}

name: hexagon
description: >-
  The hexagon of largest area whose diameter is at most 1; the objective is twice the area. Its corners are
  (x[1], x[6]), (x[2], x[7]), (x[3], 0), (x[4], x[8]), (x[5], x[9]) and the origin. The best hexagon can be placed in
  several ways; one is (0.060947, 0.597649, 1, 0.597649, 0.060947, 0.343771, 0.5, -0.5, -0.343771).
source: The example program of SNOPT
tags: [constrained, bounded]
parameters:
  x: {size: 9, start: [0.1, 0.125, 0.666666, 0.142857, 0.111111, 0.2, 0.25, -0.2, -0.25]}
maximize: x[2] * x[6] - x[1] * x[7] + x[3] * x[7] + x[5] * x[8] - x[4] * x[9] - x[3] * x[8]
constraints:
  - x[1] >= 0
  - -1 <= x[3] <= 1
  - x[i] >= 0 for i in 5..7
  - x[i] <= 0 for i in 8..9
  - order_12: x[1] <= x[2]
  - order_23: x[2] <= x[3]
  - order_34: x[3] >= x[4]
  - order_45: x[4] >= x[5]
  # Squared distances between corners. That from the third to the origin is the bound on x[3].
  - distance_12: (x[1] - x[2])^2 + (x[6] - x[7])^2 <= 1
  - distance_13: (x[1] - x[3])^2 + x[6]^2 <= 1
  - distance_14: (x[1] - x[4])^2 + (x[6] - x[8])^2 <= 1
  - distance_15: (x[1] - x[5])^2 + (x[6] - x[9])^2 <= 1
  - distance_16: x[1]^2 + x[6]^2 <= 1
  - distance_23: (x[2] - x[3])^2 + x[7]^2 <= 1
  - distance_24: (x[2] - x[4])^2 + (x[7] - x[8])^2 <= 1
  - distance_25: (x[2] - x[5])^2 + (x[7] - x[9])^2 <= 1
  - distance_26: x[2]^2 + x[7]^2 <= 1
  - distance_34: (x[3] - x[4])^2 + x[8]^2 <= 1
  - distance_35: (x[3] - x[5])^2 + x[9]^2 <= 1
  - distance_45: (x[4] - x[5])^2 + (x[8] - x[9])^2 <= 1
  - distance_46: x[4]^2 + x[8]^2 <= 1
  - distance_56: x[5]^2 + x[9]^2 <= 1
reference:
  objective: 1.34996288586021

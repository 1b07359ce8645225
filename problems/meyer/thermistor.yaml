name: thermistor
description: The resistance y of a thermistor against its temperature T. Damping makes a method crawl here.
source: Meyer, Theoretical and Computational Aspects of Nonlinear Regression (1970), section 5; data from J. H. Badley
tags: [least-squares, unconstrained, regression]
parameters:
  b1: 0.02
  b2: 4000
  b3: 250
model: y ~ b1 * exp(b2 / (T + b3))
data:
  T: [50, 55, 60, 65, 70, 75, 80, 85, 90, 95, 100, 105, 110, 115, 120, 125]
  y: [34780, 28610, 23650, 19630, 16370, 13720, 11540, 9744, 8261, 7030, 6005, 5147, 4427, 3820, 3307, 2872]
reference:
  objective: 87.94585517085112
  parameters: {b1: 0.005609636471028053, b2: 6181.346346286372, b3: 345.2236346241365}
  standard_errors: {b1: 0.0001568789247088753, b2: 23.30902110687929, b3: 0.7848610350764592}

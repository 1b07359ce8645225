name: hs99
description: Seven thrust angles that give the greatest horizontal speed at a set height and rate of climb.
source: Hock and Schittkowski (1981), Test Examples for Nonlinear Programming Codes, problem 99
tags: [constrained, bounded, nonlinear-constraints]
constants:
  thrust: [50, 50, 75, 75, 75, 100, 100]
  dt: [25, 25, 50, 50, 50, 90, 90]
  gravity: 32
parameters:
  x: {size: 7, start: 0.5, lower: 0, upper: 1.58}
define:
  lift[i]: thrust[i]*sin(x[i]) - gravity for i in 1..7
  climb[i]: sum(dt[j]*lift[j] for j in 1..i) for i in 1..7
minimize: -sum(thrust[i]*dt[i]*cos(x[i]) for i in 1..7)^2
constraints:
  - height: sum(dt[i]*climb[i] - dt[i]^2*lift[i]/2 for i in 1..7) == 100000
  - rate: climb[7] == 1000
reference: {objective: -831079891.51}

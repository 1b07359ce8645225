name: hs73
description: The cheapest cattle feed, with a chance constraint.
source: Hock and Schittkowski (1981), Test Examples for Nonlinear Programming Codes, problem 73
tags: [constrained, bounded, linear-constraints, nonlinear-constraints]
parameters:
  x: {size: 4, start: 1, lower: 0}
define:
  spread: sqrt(0.28*x[1]^2 + 0.19*x[2]^2 + 20.5*x[3]^2 + 0.62*x[4]^2)
minimize: 24.55*x[1] + 26.75*x[2] + 39*x[3] + 40.5*x[4]
constraints:
  - 2.3*x[1] + 5.6*x[2] + 11.1*x[3] + 1.3*x[4] >= 5
  - 12*x[1] + 11.9*x[2] + 41.8*x[3] + 52.1*x[4] - 1.645*spread >= 21
  - x[1] + x[2] + x[3] + x[4] == 1
reference: {objective: 29.8943781591}

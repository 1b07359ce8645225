# This is S2MPJ's corrected form of the book's problem.
name: hs59
description: An empirical surface in two variables, with three quadratic inequalities.
source: Hock and Schittkowski (1981), Test Examples for Nonlinear Programming Codes, problem 59
tags: [constrained, bounded, nonlinear-constraints]
parameters:
  x: {size: 2, start: [90, 10], lower: 0, upper: [75, 65]}
minimize: >-
  -75.196 + 3.8112*x[1] - 0.12694*x[1]^2 + 0.0020567*x[1]^3 - 1.0345e-5*x[1]^4
  + x[2]*(6.8306 - 0.030234*x[1] + 1.28134e-3*x[1]^2 - 3.5256e-5*x[1]^3 + 2.266e-7*x[1]^4)
  + x[2]^2*(-0.25645 - 3.405e-4*x[1] + 5.2375e-6*x[1]^2 + 6.3e-8*x[1]^3)
  + x[2]^3*(0.0034604 + 1.6638e-6*x[1] - 7e-10*x[1]^3) - 1.3514e-5*x[2]^4
  + 28.106/(x[2] + 1) + 2.8673*exp(0.0005*x[1]*x[2])
constraints:
  - x[1]*x[2] >= 700
  - x[2] - x[1]^2/125 >= 0
  - (x[2] - 50)^2 - 5*(x[1] - 55) >= 0
reference: {objective: -7.80278947154, local_minima: [-6.749505274]}

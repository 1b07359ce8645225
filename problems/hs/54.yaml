# The book misstates this problem. This is S2MPJ's form, which follows Betts (1977), problem 11.7.
name: hs54
description: The mode of a normal density on a plane, with scales that span ten orders of magnitude.
source: Hock and Schittkowski (1981), Test Examples for Nonlinear Programming Codes, problem 54
tags: [constrained, bounded, linear-constraints]
constants:
  mean: [1e4, 1, 2e6, 10, 1e-3, 1e8]
  sd: [8e3, 1, 7e6, 50, 0.05, 5e8]
  rho: 0.2
parameters:
  x:
    size: 6
    start: [6e3, 1.5, 4e6, 2, 3e-3, 5e7]
    lower: [0, -10, 0, 0, -1, 0]
    upper: [2e4, 10, 1e7, 20, 1, 2e8]
define:
  z[i]: (x[i] - mean[i])/sd[i] for i in 1..6
  h: (z[1]^2 + 2*rho*z[1]*z[2] + z[2]^2)/(1 - rho^2) + sum(z[i]^2 for i in 3..6)
minimize: -exp(-h/2)
constraints:
  - x[1] + 4000*x[2] == 17600
reference: {objective: -0.908074757766}

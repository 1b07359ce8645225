name: extended-powell-singular
description: Moré-Garbow-Hillstrom 1981, number 22. Independent copies of Powell's quartic, for n a multiple of 4.
source: Moré, Garbow and Hillstrom, Testing Unconstrained Optimization Software, ACM TOMS 7 (1981), 17-41
tags: [least-squares, unconstrained, scalable]
constants:
  n: 12
parameters:
  x: {size: n, start: "where(i % 4 == 1, 3, where(i % 4 == 2, -1, where(i % 4 == 3, 0, 1)))"}
residuals:
  - x[4*i-3] + 10 * x[4*i-2] for i in 1..n/4
  - sqrt(5) * (x[4*i-1] - x[4*i]) for i in 1..n/4
  - (x[4*i-2] - 2 * x[4*i-1])^2 for i in 1..n/4
  - sqrt(10) * (x[4*i-3] - x[4*i])^2 for i in 1..n/4
starts:
  - x: "10 * where(i % 4 == 1, 3, where(i % 4 == 2, -1, where(i % 4 == 3, 0, 1)))"
  - x: "100 * where(i % 4 == 1, 3, where(i % 4 == 2, -1, where(i % 4 == 3, 0, 1)))"
reference:
  objective: "0"
  parameters:
    x: "0"

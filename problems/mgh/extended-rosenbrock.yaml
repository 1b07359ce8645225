name: extended-rosenbrock
description: Moré-Garbow-Hillstrom 1981, number 21. Independent copies of Rosenbrock's valley, for even n.
source: Moré, Garbow and Hillstrom, Testing Unconstrained Optimization Software, ACM TOMS 7 (1981), 17-41
tags: [least-squares, unconstrained, scalable]
constants:
  n: 10
parameters:
  x: {size: n, start: "where(i % 2 == 1, -1.2, 1)"}
residuals:
  - 10 * (x[2*i] - x[2*i-1]^2) for i in 1..n/2
  - 1 - x[2*i-1] for i in 1..n/2
starts:
  - x: "10 * where(i % 2 == 1, -1.2, 1)"
  - x: "100 * where(i % 2 == 1, -1.2, 1)"
reference:
  objective: "0"
  parameters:
    x: "1"

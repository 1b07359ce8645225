name: broyden-banded
description: >-
  Moré-Garbow-Hillstrom 1981, number 31. Broyden's banded equations, with five diagonals below the main one and one
  above.
source: Moré, Garbow and Hillstrom, Testing Unconstrained Optimization Software, ACM TOMS 7 (1981), 17-41
tags: [least-squares, unconstrained, scalable]
constants:
  n: 10
parameters:
  x: {size: n, start: -1}
residuals:
  - x[i] * (2 + 5 * x[i]^2) + 1 - sum(x[j] * (1 + x[j]) for j in max(1, i-5)..min(n, i+1) if j != i) for i in 1..n
starts:
  - x: -10
  - x: -100
reference:
  objective: "0"
  parameters:
    x: [-0.4283028635872503, -0.4765964243562902, -0.5196524636468617, -0.5580993248321809, -0.5925061568294574,
      -0.624503682199468, -0.6232394714405911, -0.6213938417965735, -0.6204535966590874, -0.5864692707204351]

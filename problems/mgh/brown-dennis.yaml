name: brown-dennis
description: >-
  Moré-Garbow-Hillstrom 1981, number 16. Brown and Dennis's function, for m >= 4. Its residuals stay large at the
  minimum.
source: Moré, Garbow and Hillstrom, Testing Unconstrained Optimization Software, ACM TOMS 7 (1981), 17-41
tags: [least-squares, unconstrained]
constants:
  m: 20
parameters:
  x: {size: 4, start: [25, 5, -5, -1]}
define:
  t[i]: i / 5 for i in 1..m
residuals:
  - (x[1] + t[i] * x[2] - exp(t[i]))^2 + (x[3] + x[4] * sin(t[i]) - cos(t[i]))^2 for i in 1..m
starts:
  - x: [250, 50, -50, -10]
  - x: [2500, 500, -500, -100]
reference:
  objective: 85822.20162635634
  parameters:
    x: [-11.59443990476217, 13.2036300512072, -0.4034394881768595, 0.2367787744557363]

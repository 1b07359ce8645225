name: constrained
description: Hock and Schittkowski's problems, by the methods that take nonlinear constraints.
problems: [hs]
solvers:
  - auto
  - sqp
  - sqp-watchdog: {version: [1, 2]}
max_evaluations: 10000

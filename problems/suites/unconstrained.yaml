name: unconstrained
description: The problems of Moré, Garbow and Hillstrom, from every start, by the methods for any objective.
problems: [mgh]
solvers:
  - auto
  - trust-region
  - newton
  - newton-ridge
  - quasi-newton: {update: [dbfgs, ddfp]}
  - dogleg
  - conjugate-gradient: {update: [pb, pr]}
max_evaluations: 10000

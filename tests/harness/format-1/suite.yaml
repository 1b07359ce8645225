# With study.sqlite, which was made from it: a sample of the first released formats. Never regenerate either.
name: format-1
description: Every key of a suite.
problems:
  - meyer/rosenbrock
  - {name: "hs/7?", tags: [constrained], exclude: ["hs/7[02-9]"], set: {}}
solvers:
  - levmar: {max_iterations: [1, 100]}
  - {name: sqp, options: {}}
starts: [1]
perturbed_starts: 0
perturbation: 0.1
seed: 1
max_iterations: 200
max_evaluations: 1000
max_seconds: 50
repeats: 2
timeout: 60
jobs: 1
tolerance: 1e-6
feasibility: 1e-6

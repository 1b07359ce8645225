name: Derivative-free solvers, with noise
problems: [more-wild]
solvers:
  - scipy-nelder-mead
  - scipy-cobyqa
  - dfo-ls
  - dfo-ls[objfun_has_noise=true]
rule: more-wild
tolerance: 1e-3
variants:
  - {noise: 0.01}
replicates: 3
max_evaluations: 100 * (n + 1)

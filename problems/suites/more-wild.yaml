name: more-wild
description: Moré and Wild's 53 problems, by their rule, for solvers that use no derivatives.
problems: [more-wild]
solvers: [scipy-nelder-mead, scipy-cobyqa]
rule: more-wild
tolerance: 1e-3
max_evaluations: 100 * (n + 1)

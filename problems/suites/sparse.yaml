name: sparse
description: Optimal control, discretised equations, chained functions and large fits, each with about 300 variables.
problems: [sparse]
solvers: [auto, interior-point, levmar, l-bfgs]
max_evaluations: 10000

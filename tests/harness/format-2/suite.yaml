name: format 2
problems:
  - {name: "hs/?", n: [2, 2], kind: [linear]}
  - {name: mgh/extended-rosenbrock, grid: {n: [2]}}
solvers: [sqp]
starts: [1]
rule: more-wild
tolerance: 0.1
variants: [plain, {noise: 1e-9, rotate: true}]
replicates: 2
max_evaluations: 100 * (n + 1)

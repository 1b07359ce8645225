# As the first release read it. Never edit the files in this folder.
name: sphere
constants: {n: 3, slope: [1, 2, 2]}
parameters:
  x: {size: n, start: "where(i % 2 == 1, 0.5, 0.1)", lower: -2}
define:
  span: x[n] - x[1]
maximize: sum(slope[i] * x[i] for i in 1..n)
constraints:
  - -1 <= span <= 4
  - x[i] >= -slope[i] for i in 1..n
  - surface: sum(x[i]**2 for i in 1..n) == 1
reference:
  objective: 3

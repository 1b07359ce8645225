# As the first release read it. Never edit the files in this folder.
parameters:
  x: {size: 2, start: [-1.2, 1]}
residuals:
  - 10 * (x[i+1] - x[i]^2) for i in 1..1
  - 1 - x[1]
reference:
  objective: 0
  parameters: {"x[1]": 1, "x[2]": 1}

description: A chain of cubic valleys.
constants:
  n: 5
parameters:
  x: {size: n, start: 0.5}
residuals:
  - x[1] - 1
  - 10 * (x[i] - x[i-1]^3) for i in 2..n
reference:
  objective: "0"
  parameters:
    x: "1"

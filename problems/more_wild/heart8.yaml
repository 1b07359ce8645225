description: The dipole model of the heart, as eight equations. Its two dipoles can change places.
constants:
  y: [-0.69, -0.044, -1.57, -1.31, -2.65, 2, -12.6, 9.48]
parameters:
  x: {size: 8, start: [-0.3, -0.39, 0.3, -0.344, -1.2, 2.69, 1.59, -1.5]}
define:
  # The real and imaginary parts of (x[d] + i x[d+2]) (x[d+4] + i x[d+6])^k, for the dipoles d = 1 and 2.
  part[k, d, p]: >-
    where(k == 0, x[d+2*p], x[d+4] * part[k-1, d, p] + (2 * p - 1) * x[d+6] * part[k-1, d, 1-p])
    for k in 0..3 for d in 1..2 for p in 0..1
residuals:
  - part[k, 1, p] + part[k, 2, p] - y[2*k+p+1] for k in 0..3 for p in 0..1
reference:
  objective: 0

name: enzyme
description: >-
  The Michaelis-Menten law for the velocity v of an enzyme reaction at the substrate concentration x. The start is the
  best point of the source's grid, b1 = 155 and b2 = 0, 0.01, ..., 0.07.
source: SAS/STAT User's Guide, the NLIN procedure
tags: [least-squares, unconstrained, regression]
parameters:
  b1: 155
  b2: 0.06
model: v ~ b1 * x / (b2 + x)
data:
  x: [0.26, 0.30, 0.48, 0.50, 0.54, 0.68, 0.82, 1.14, 1.28, 1.38, 1.80, 2.30, 2.44, 2.48]
  v: [124.7, 126.9, 135.9, 137.6, 139.6, 141.1, 142.8, 147.6, 149.8, 149.4, 153.9, 152.5, 154.5, 154.7]
reference:
  objective: 19.66059256079841
  parameters: {b1: 158.1046107773352, b2: 0.07412966292678178}
  standard_errors: {b1: 0.6737191926732448, b2: 0.003128816736389668}

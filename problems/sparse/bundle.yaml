description: >
  Bundle adjustment of n cameras (at least 6) round a cloud of 15n points, each seen by four. Priors on two cameras fix the
  frame and the scale. 51n variables and 120n + 12 residuals, in pixels.
source: A generated scene, in the formulation of Triggs and others (2000), Bundle adjustment - a modern synthesis
constants: {n: 6, m: 15 * n, o: [0, 1, 2, 5]}
parameters:
  yaw: {size: n, start: 2.4 * i + 0.05 * sin(11 * i)}
  pitch: {size: n, start: 0.4 * sin(i) + 0.05 * sin(13 * i)}
  roll: {size: n, start: 0.05 * sin(17 * i)}
  tx: {size: n, start: 0.1 * sin(19 * i)}
  ty: {size: n, start: 0.1 * sin(23 * i)}
  tz: {size: n, start: 5 + 0.2 * sin(29 * i)}
  X: {size: m, start: sin(1.1 * i) + 0.2 * sin(31 * i)}
  Y: {size: m, start: sin(2.3 * i) + 0.2 * sin(37 * i)}
  Z: {size: m, start: sin(3.7 * i) + 0.2 * sin(41 * i)}
define:
  # View v of point p is from camera (p + o[v]) % n + 1, which turns it by yaw, pitch and roll, and then shifts it.
  # The true cameras and points are the starts without their last terms. Names that end in 0 are the truth.
  a[p, v]: cos(yaw[(p + o[v]) % n + 1]) * X[p] + sin(yaw[(p + o[v]) % n + 1]) * Z[p] for p in 1..m for v in 1..4
  b[p, v]: cos(yaw[(p + o[v]) % n + 1]) * Z[p] - sin(yaw[(p + o[v]) % n + 1]) * X[p] for p in 1..m for v in 1..4
  c[p, v]: cos(pitch[(p + o[v]) % n + 1]) * Y[p] - sin(pitch[(p + o[v]) % n + 1]) * b[p, v] for p in 1..m for v in 1..4
  depth[p, v]: sin(pitch[(p + o[v]) % n + 1]) * Y[p] + cos(pitch[(p + o[v]) % n + 1]) * b[p, v] + tz[(p + o[v]) % n + 1] for p in 1..m for v in 1..4
  a0[p, v]: cos(2.4 * ((p + o[v]) % n + 1)) * sin(1.1 * p) + sin(2.4 * ((p + o[v]) % n + 1)) * sin(3.7 * p) for p in 1..m for v in 1..4
  b0[p, v]: cos(2.4 * ((p + o[v]) % n + 1)) * sin(3.7 * p) - sin(2.4 * ((p + o[v]) % n + 1)) * sin(1.1 * p) for p in 1..m for v in 1..4
  c0[p, v]: cos(0.4 * sin((p + o[v]) % n + 1)) * sin(2.3 * p) - sin(0.4 * sin((p + o[v]) % n + 1)) * b0[p, v] for p in 1..m for v in 1..4
  depth0[p, v]: sin(0.4 * sin((p + o[v]) % n + 1)) * sin(2.3 * p) + cos(0.4 * sin((p + o[v]) % n + 1)) * b0[p, v] + 5 for p in 1..m for v in 1..4
residuals:
  - 500 * ((cos(roll[(p + o[v]) % n + 1]) * a[p, v] - sin(roll[(p + o[v]) % n + 1]) * c[p, v] + tx[(p + o[v]) % n + 1]) / depth[p, v] - a0[p, v] / depth0[p, v]) - ((37 * p^2 + 1013 * v * p) % 10007 / 10007 - 0.5) for p in 1..m for v in 1..4
  - 500 * ((sin(roll[(p + o[v]) % n + 1]) * a[p, v] + cos(roll[(p + o[v]) % n + 1]) * c[p, v] + ty[(p + o[v]) % n + 1]) / depth[p, v] - c0[p, v] / depth0[p, v]) - ((53 * p^2 + 2027 * v * p) % 10007 / 10007 - 0.5) for p in 1..m for v in 1..4
  - 500 * (yaw[k] - 2.4 * k) for k in 1..2
  - 500 * (pitch[k] - 0.4 * sin(k)) for k in 1..2
  - 500 * roll[k] for k in 1..2
  - 500 * tx[k] for k in 1..2
  - 500 * ty[k] for k in 1..2
  - 500 * (tz[k] - 5) for k in 1..2
reference: {objective: 34.37618727}

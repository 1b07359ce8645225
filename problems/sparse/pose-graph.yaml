description: >
  The poses of a robot that drives n laps of a spiral, from odometry and from sightings of the lap before. 3n^2 variables;
  a prior on the first pose fixes the frame.
source: After Lu and Milios (1997), Globally consistent range scan alignment for environment mapping
constants: {n: 10, m: n^2, turn: 2 * pi / n, back: [1, n]}
parameters:
  # The true poses are the starts without their last terms. Names that end in 0 are the truth.
  x: {size: m, start: (n + i / n) * cos(turn * i) + 0.5 * sin(11 * i)}
  y: {size: m, start: (n + i / n) * sin(turn * i) + 0.5 * sin(13 * i)}
  heading: {size: m, start: turn * i + pi / 2 + 0.2 * sin(17 * i)}
define:
  x0[p]: (n + p / n) * cos(turn * p) for p in 1..m
  y0[p]: (n + p / n) * sin(turn * p) for p in 1..m
  heading0[p]: turn * p + pi / 2 for p in 1..m
  # Edge e of pose p sees pose p - back[e], in the frame of p.
  dx[e, p]: x[p - back[e]] - x[p] for e in 1..2 for p in back[e]+1..m
  dy[e, p]: y[p - back[e]] - y[p] for e in 1..2 for p in back[e]+1..m
  dx0[e, p]: x0[p - back[e]] - x0[p] for e in 1..2 for p in back[e]+1..m
  dy0[e, p]: y0[p - back[e]] - y0[p] for e in 1..2 for p in back[e]+1..m
residuals:
  - 10 * (cos(heading[p]) * dx[e, p] + sin(heading[p]) * dy[e, p] - cos(heading0[p]) * dx0[e, p] - sin(heading0[p]) * dy0[e, p]) - ((37 * p^2 + 1013 * e * p) % 10007 / 10007 - 0.5) for e in 1..2 for p in back[e]+1..m
  - 10 * (cos(heading[p]) * dy[e, p] - sin(heading[p]) * dx[e, p] - cos(heading0[p]) * dy0[e, p] + sin(heading0[p]) * dx0[e, p]) - ((53 * p^2 + 2027 * e * p) % 10007 / 10007 - 0.5) for e in 1..2 for p in back[e]+1..m
  - 20 * (heading[p] - heading[p - back[e]] - turn * back[e]) - ((71 * p^2 + 3041 * e * p) % 10007 / 10007 - 0.5) for e in 1..2 for p in back[e]+1..m
  - 100 * (x[1] - x0[1])
  - 100 * (y[1] - y0[1])
  - 100 * (heading[1] - heading0[1])
reference: {objective: 23.78199461}

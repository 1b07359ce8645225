# As the first release read it. Never edit the files in this folder.
name: decay
description: A weighted decay, with a fixed parameter and a constraint.
source: Synthetic.
tags: [regression]
parameters:
  amount: 1
  rate: {start: 1e-1, lower: 0, upper: 5, max_step: 2}
  floor: {start: 0, fixed: true}
model: y ~ amount * exp(-rate * t) + floor
data: decay.csv
weights: 1 / sd^2
constraints:
  - amount * rate <= 5
starts:
  - {amount: 3, rate: 1}

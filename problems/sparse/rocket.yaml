description: The highest flight of a rocket, with a singular arc. 4n + 5 variables; the final time is a dense column.
source: The Goddard rocket of COPS 3.0
constants: {n: 75}
parameters:
  height: {size: n + 1, start: 1, lower: 1}
  speed: {size: n + 1, start: (i - 1) / n * (1 - (i - 1) / n), lower: 0}
  mass: {size: n + 1, start: 1 - 0.4 * (i - 1) / n, lower: 0.6, upper: 1}
  thrust: {size: n + 1, start: 1.75, lower: 0, upper: 3.5}
  time: {start: 1, lower: 0}
define:
  half: time / (2 * n)
  push[k]: (thrust[k] - 310 * speed[k]^2 * exp(-500 * (height[k] - 1))) / mass[k] - 1 / height[k]^2 for k in 1..n+1
maximize: height[n+1]
constraints:
  - climb: height[k+1] - height[k] - half * (speed[k] + speed[k+1]) == 0 for k in 1..n
  - gain: speed[k+1] - speed[k] - half * (push[k] + push[k+1]) == 0 for k in 1..n
  - burn: mass[k+1] - mass[k] + 2 * half * (thrust[k] + thrust[k+1]) == 0 for k in 1..n
  - height[1] == 1
  - speed[1] == 0
  - mass[1] == 1
  - mass[n+1] == 0.6
reference: {objective: 1.01282819}

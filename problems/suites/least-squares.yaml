name: least-squares
description: Meyer's problems and those of Moré, Garbow and Hillstrom, from every start, by the least-squares methods.
problems: [meyer, mgh]
solvers: [auto, gauss-newton, hartley, dls, mdls, levmar]
max_evaluations: 10000

name: demo
description: Eight fits that were picked because the least-squares methods differ on them. The suite least-squares is the fair sample.
problems:
  - meyer/rosenbrock
  - meyer/thermistor
  - meyer/spectrum-09
  - mgh/biggs-exp6
  - mgh/gulf
  - mgh/jennrich-sampson
  - mgh/kowalik-osborne
  - mgh/osborne-1
solvers: [auto, gauss-newton, hartley, dls, mdls, levmar]
starts: [1]
max_evaluations: 10000

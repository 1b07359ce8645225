# Moré and Wild's 22 functions, in their order. A problem is one of a function's `sizes`, from its start times one of
# the `factors` (1 by default), and the problems are numbered as they come.
# `start` and `define` replace the file's where the authors' code, BenDFO, differs from it. `reference` adds to the file's.
linear-full-rank:
  title: A linear fit of full rank
  file: mgh/linear-full-rank.yaml
  sizes: [{constants: {n: 9, m: 45}, factors: [1, 10]}]
linear-rank-1:
  title: A linear fit of rank 1
  file: mgh/linear-rank-1.yaml
  sizes: [{constants: {n: 7, m: 35}, factors: [1, 10]}]
linear-rank-1-zero-columns:
  title: A linear fit of rank 1 with zero rows and columns
  file: mgh/linear-rank-1-zero-columns.yaml
  sizes: [{constants: {n: 7, m: 35}, factors: [1, 10]}]
rosenbrock:
  title: Rosenbrock's valley
  file: mgh/rosenbrock.yaml
  sizes: [{factors: [1, 10]}]
helical-valley:
  title: Fletcher and Powell's helical valley
  file: mgh/helical-valley.yaml
  # BenDFO's Fortran gives the angle a value on the axis, and a step of 1 from the start lands there.
  define:
    theta: where(x[1] == 0 and x[2] == 0, 0.25, atan(x[2] / x[1]) / (2 * pi) + where(x[1] < 0, 0.5, 0))
  sizes: [{factors: [1, 10]}]
powell-singular:
  title: Powell's singular function
  file: mgh/powell-singular.yaml
  sizes: [{factors: [1, 10]}]
freudenstein-roth:
  title: Freudenstein and Roth's pair of cubics
  file: mgh/freudenstein-roth.yaml
  # Other collections give 48.98 as the minimum. It is the local one, to which both starts descend.
  sizes: [{factors: [1, 10]}]
bard:
  title: Bard's rational fit
  file: mgh/bard.yaml
  sizes: [{factors: [1, 10]}]
kowalik-osborne:
  title: Kowalik and Osborne's rational fit
  file: mgh/kowalik-osborne.yaml
  sizes: [{}]
meyer:
  title: Meyer's thermistor
  file: mgh/meyer.yaml
  sizes: [{}]
watson:
  title: Watson's polynomial fit
  file: mgh/watson.yaml
  start: 0.5  # 0 in mgh
  sizes:
    - {constants: {n: 6}, factors: [1, 10]}
    - {constants: {n: 9}, factors: [1, 10], reference: {objective: 1.399760138e-06}}
    - {constants: {n: 12}, factors: [1, 10], reference: {objective: 4.722381103e-10}}
box-3d:
  title: Box's three-dimensional function
  file: mgh/box-3d.yaml
  sizes: [{constants: {m: 10}}]
jennrich-sampson:
  title: Jennrich and Sampson's two exponentials
  file: mgh/jennrich-sampson.yaml
  sizes: [{constants: {m: 10}}]
brown-dennis:
  title: Brown and Dennis's function
  file: mgh/brown-dennis.yaml
  sizes: [{constants: {m: 20}, factors: [1, 10]}]
chebyquad:
  title: Fletcher's Chebyshev quadrature
  file: mgh/chebyquad.yaml
  sizes:
    - {constants: {n: 6}, reference: {objective: 0}}
    - {constants: {n: 7}, reference: {objective: 0}}
    - {constants: {n: 8}}
    - {constants: {n: 9}, reference: {objective: 0}}
    - constants: {n: 10}
      reference:
        objective: 0.004772713696375
        local_minima:
          - 0.006503954800882  # the published value for this size, to which the start descends
    - {constants: {n: 11}, reference: {objective: 0.002799761551866}}
brown-almost-linear:
  title: Brown's almost linear equations
  file: mgh/brown-almost-linear.yaml
  sizes: [{constants: {n: 10}}]
osborne-1:
  title: Osborne's fit of two exponentials
  file: mgh/osborne-1.yaml
  start: [0.5, 1.5, 1, 0.01, 0.02]  # the third is -1 in mgh
  reference:
    local_minima:
      - 0.05057204541493  # x[4] = x[5] merges the two exponentials
  sizes: [{}]
osborne-2:
  title: Osborne's fit of three peaks
  file: mgh/osborne-2.yaml
  reference:
    local_minima:
      - 1.789813586881  # at infinity: the exponential alone, with the peaks beyond the data, as at the far start
  sizes: [{factors: [1, 10]}]
bdqrtic:
  title: A banded quartic
  file: more_wild/bdqrtic.yaml
  sizes:
    - {constants: {n: 8}, reference: {objective: 10.23897342132}}
    - {constants: {n: 10}, reference: {objective: 18.28116175359}}
    - {constants: {n: 11}, reference: {objective: 22.26059173488}}
    - {constants: {n: 12}, reference: {objective: 26.27276639679}}
cube:
  title: A chain of cubic valleys
  file: more_wild/cube.yaml
  sizes: [{constants: {n: 5}}, {constants: {n: 6}}, {constants: {n: 8}}]
mancino:
  title: Mancino's equations
  file: more_wild/mancino.yaml
  sizes:
    - {constants: {n: 5}, factors: [1, 10]}
    - {constants: {n: 8}}
    - {constants: {n: 10}}
    - {constants: {n: 12}, factors: [1, 10]}
heart8:
  title: The dipole model of the heart
  file: more_wild/heart8.yaml
  sizes: [{factors: [1, 10]}]

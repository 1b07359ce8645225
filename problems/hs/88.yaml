# The book has 2 variables. S2MPJ keeps six, and the last 4 appear in the objective alone.
name: hs88
description: Time-optimal heating of a rod by a bang-bang control with 2 phases.
source: Hock and Schittkowski (1981), Test Examples for Nonlinear Programming Codes, problem 88
tags: [constrained, nonlinear-constraints]
constants:
  phases: 2
  # The first 30 positive roots of mu tan(mu) = 1.
  mu: [0.8603335890193797, 3.4256184594817283, 6.437298179171947, 9.529334405361963, 12.645287223856643,
       15.771284874815882, 18.902409956860023, 22.036496727938566, 25.172446326646664, 28.30964285445201,
       31.447714637546234, 34.58642421528892, 37.7256128277765, 40.86517033048807, 44.005017920830845,
       47.14509773676103, 50.28536633777365, 53.42579047739466, 56.56634427982152, 59.70700730533546,
       62.84776319445445, 65.98859869849039, 69.12950297389526, 72.27046706030896, 75.41148348884815,
       78.55254598424293, 81.69364923560168, 84.83478871804229, 87.97596055249322, 91.11716139446474]
parameters:
  x: {size: 6, start: [0.5, -0.5, 0.5, -0.5, 0.5, -0.5]}
define:
  remaining[k]: sum(x[i]^2 for i in k..phases) for k in 1..phases
  amplitude[j]: 2*sin(mu[j])/(mu[j] + sin(mu[j])*cos(mu[j])) for j in 1..30
  mode[j]: >-
    -amplitude[j]*(exp(-mu[j]^2*remaining[1]) + (-1)^phases
    - 2*sum((-1)^k*exp(-mu[j]^2*remaining[k]) for k in 2..phases))
    for j in 1..30
  # The squared distance from the target profile. The cosines cos(mu[j] s) are orthogonal, so no cross terms remain.
  misfit: >-
    2/15 + sum(mode[j]^2*(1 + sin(2*mu[j])/(2*mu[j]))/2
    + 2*mode[j]*(cos(mu[j]) - sin(mu[j])/mu[j])/mu[j]^2 for j in 1..30)
minimize: sum(x[i]^2 for i in 1..6)
constraints:
  - misfit <= 1e-4
reference: {objective: 1.3626568149}

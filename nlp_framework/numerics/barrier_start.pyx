"""Where an interior-point method begins (Waechter and Biegler 2006, sections 3.3 and 3.6)."""

from libc.float cimport DBL_EPSILON
from libc.math cimport fabs, isfinite

from nlp_framework.core.evaluator cimport GRADIENT
from nlp_framework.linalg.dense cimport clip, copy, fill, max_abs
from nlp_framework.numerics.barrier cimport LEAST_LEFT, LEAST_MU, pushed

cdef double PUSH = 1e-2                 # of the start off its bounds: kappa_1 and kappa_2
cdef double MOST_MULTIPLIER = 1e3       # lambda_max: a larger estimate comes from rows that nearly depend on each other
cdef double NO_GUIDE = 1e8              # an old solution with a larger error, beside slopes of at most 100, is no help


cdef void scale(Barrier barrier, PrimalDual equations) noexcept nogil:
    barrier.problem.choose_factors(barrier.now.point)
    equations.begin()
    barrier.set_limits()


cdef void set_unit_multipliers(Barrier barrier) noexcept nogil:
    cdef int b
    for b in range(barrier.sides):
        barrier.now.z[b] = 1 / barrier.unit(barrier.variable[b])


cdef bint start_cold(Barrier barrier, PrimalDual equations, double mu) noexcept nogil:
    cdef int j
    cdef double* x = barrier.run.x0
    for j in range(barrier.n):
        x[j] = pushed(x[j], barrier.run.domain.low[j], barrier.run.domain.high[j], barrier.unit(j), PUSH)
    if not barrier.run.begin(barrier.now.point, GRADIENT):
        return False
    scale(barrier, equations)
    barrier.mu = mu
    barrier.enter(PUSH)
    set_unit_multipliers(barrier)
    estimate_multipliers(barrier, equations)
    return True


cdef bint start_closed(Barrier barrier, PrimalDual equations) noexcept nogil:
    copy(barrier.n, barrier.now.w, barrier.now.point.x)
    if not (barrier.run.evaluate(barrier.now.point) and barrier.run.differentiate(barrier.now.point)):
        return False
    barrier.measure(barrier.now)
    estimate_multipliers(barrier, equations)
    return True


cdef void estimate_multipliers(Barrier barrier, PrimalDual equations) noexcept nogil:
    """Those of linear rows are not in the Hessian, and the first whole step finds them."""
    fill(barrier.m, 0, barrier.now.y)
    barrier.linearise()
    if barrier.run.domain.nonlinear and equations.estimate_multipliers(barrier) and (
            max_abs(barrier.m, barrier.dy) <= MOST_MULTIPLIER):
        copy(barrier.m, barrier.dy, barrier.now.y)
        barrier.linearise()


cdef bint start_warm(Barrier barrier, PrimalDual equations, double most_mu) noexcept nogil:
    """The further the old solution is from meeting this problem's equations, the larger is the first mu."""
    copy(barrier.n, barrier.run.x0, barrier.now.point.x)
    if not (barrier.run.evaluate(barrier.now.point) and barrier.run.differentiate(barrier.now.point)):
        return False
    scale(barrier, equations)
    barrier.enter(0)
    barrier.adopt(barrier.run.first_multipliers)
    if not (barrier.infeasibility() < NO_GUIDE and isfinite(barrier.gap())):
        return False
    cdef double gap = max(barrier.gap(), DBL_EPSILON * fabs(barrier.now.cost))
    barrier.mu = clip(max(barrier.infeasibility() ** 2, gap / max(1, barrier.sides)), LEAST_MU, most_mu)
    barrier.recentre()
    copy(barrier.n, barrier.now.w, barrier.run.x0)
    if not barrier.run.begin(barrier.now.point, GRADIENT):
        return False
    barrier.measure(barrier.now)
    barrier.linearise()
    return True


cdef void start_again(Barrier barrier, PrimalDual equations) noexcept nogil:
    """The whole restoration counts as one primal step, from which the bounds' multipliers follow."""
    cdef int b
    cdef double largest = 0
    for b in range(barrier.sides):
        barrier.dz[b] = (barrier.mu - barrier.now.z[b] * barrier.trial.slack[b]) / barrier.now.slack[b]
    barrier.step_multipliers(0, barrier.dual_reach(LEAST_LEFT))
    barrier.now.swap(barrier.trial)
    for b in range(barrier.sides):
        largest = max(largest, barrier.now.z[b] * barrier.unit(barrier.variable[b]))
    if largest > MOST_MULTIPLIER:
        set_unit_multipliers(barrier)
    fill(barrier.m, 0, barrier.now.y)
    barrier.linearise()
    equations.forget()

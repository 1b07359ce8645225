"""A start that meets the bounds and the linear constraints."""

from libc.math cimport INFINITY

from nlp_framework.core.domain cimport excess
from nlp_framework.core.stops cimport INFEASIBLE_LINEAR
from nlp_framework.core.tolerances cimport ALWAYS_DENSE, FEASIBILITY_TOLERANCE
from nlp_framework.linalg.dense cimport all_finite, axpy, copy, dot, fill, max_abs
from nlp_framework.linalg.qp cimport QP_SOLVED

from nlp_framework.core.evaluator import check_dense

cdef double ALREADY_FEASIBLE = 1e-15    # a violation of this share of the terms is in their last bits: no move helps

cdef enum:
    # The projection gets at least the default number of minor iterations, whatever limit the method has set.
    BASE_ITERATIONS = 100
    ITERATIONS_PER_CONSTRAINT = 10


cdef QP linear_qp(Run run, int rows):
    """A QP with that many rows, the first of them the run's linear constraints."""
    if run.n > ALWAYS_DENSE:
        check_dense(run.n, run.n, "The basis for the constraints")
    cdef QP qp = QP(run.n, rows)
    qp.watch = qp.working.watch = run.watch
    copy(<Py_ssize_t>run.domain.linear * run.n, run.domain.matrix, qp.rows)
    return qp


cdef bint make_feasible(Run run, QP qp, double tolerance) noexcept nogil:
    cdef int n = run.n
    cdef double* x = run.x0
    # Sizes that are partly guesses say no more than the problem's own units, unless they differ widely.
    cdef bint scaled = not run.scales.any_guessed or run.scales.is_lopsided(x, qp.step)
    cdef int outcome = project(run, qp, tolerance, scaled)
    if outcome != QP_SOLVED:
        # Either measure can make independent rows look dependent. Make sure with the other.
        outcome = project(run, qp, tolerance, not scaled)
    if all_finite(n, qp.step):
        axpy(n, 1, qp.step, x)
        run.domain.project(x)
    if outcome != QP_SOLVED:
        run.abandon(x, INFEASIBLE_LINEAR)
        return False
    if max_abs(n, qp.step) > 0 and project(run, qp, tolerance, True) == QP_SOLVED:   # the rounding of a long step
        axpy(n, 1, qp.step, x)
        run.domain.project(x)
    return True


cdef int project(Run run, QP qp, double tolerance, bint scaled) noexcept nogil:
    """Leave in qp.step the shortest move from run.x0 to a feasible point."""
    cdef int i, n = run.n, last = n + run.domain.linear, outcome = QP_SOLVED
    cdef long long limit = qp.max_iterations
    cdef double value, size, worst = 0
    run.scales.sizes(run.x0, 1, qp.step)
    for i in range(last):
        value = run.x0[i] if i < n else dot(n, qp.rows + <Py_ssize_t>(i - n) * n, run.x0)
        size = run.domain.terms(i, value, run.x0, qp.step, NULL)
        qp.lower[i], qp.upper[i] = run.domain.low[i] - value, run.domain.high[i] - value
        qp.tolerance[i] = max(tolerance, FEASIBILITY_TOLERANCE * size)
        worst = max(worst, excess(0, qp.lower[i], qp.upper[i]) / size)
    if worst <= ALREADY_FEASIBLE:
        fill(n, 0, qp.step)
        return outcome
    if not scaled:
        fill(n, 1, qp.step)
    fill(n + qp.m - last, -INFINITY, qp.lower + last)
    fill(n + qp.m - last, INFINITY, qp.upper + last)
    fill(n + qp.m, INFINITY, qp.penalty)
    fill(n, 0, qp.gradient)
    qp.restart(qp.step)
    qp.max_iterations = max(limit, BASE_ITERATIONS + ITERATIONS_PER_CONSTRAINT * last)
    outcome, qp.max_iterations = qp.solve(0), limit
    return outcome

"""A start that meets the bounds and the linear constraints."""

from libc.math cimport INFINITY, NAN

from nlp_framework.core.domain cimport excess
from nlp_framework.core.stops cimport INFEASIBLE_LINEAR
from nlp_framework.linalg.dense cimport axpy, copy, dot, fill
from nlp_framework.linalg.qp cimport QP_SOLVED

from nlp_framework.core.evaluator import check_dense


cdef QP linear_qp(Run run, int rows):
    """A QP with that many rows, the first of them the run's linear constraints."""
    if run.n > 1000:
        check_dense(run.n, run.n, "The basis for the constraints")
    cdef QP qp = QP(run.n, rows)
    qp.watch = run.evaluator.watch
    copy(<Py_ssize_t>run.domain.linear * run.n, run.domain.matrix, qp.rows)
    return qp


cdef bint make_feasible(Run run, QP qp, double tolerance) noexcept nogil:
    cdef int i, attempt, n = run.n, last = n + run.domain.linear
    cdef double* x = run.x0
    cdef double value, size, worst
    # The second pass removes the rounding of a long first step.
    for attempt in range(3):
        run.domain.units(x, qp.step)
        worst = 0
        for i in range(last):
            value = x[i] if i < n else dot(n, qp.rows + <Py_ssize_t>(i - n) * n, x)
            size = run.domain.magnitude(i, qp.step, NULL)
            qp.lower[i], qp.upper[i] = run.domain.low[i] - value, run.domain.high[i] - value
            qp.tolerance[i] = max(tolerance, 1e-11 * size)
            worst = max(worst, excess(0, qp.lower[i], qp.upper[i]) / size)
        if worst <= 1e-14 or attempt == 2:
            return True
        fill(n + qp.m - last, -INFINITY, qp.lower + last)
        fill(n + qp.m - last, INFINITY, qp.upper + last)
        fill(n + qp.m, INFINITY, qp.penalty)
        fill(n, 0, qp.gradient)
        qp.restart(qp.step)
        if qp.solve(0) != QP_SOLVED and attempt == 0:
            axpy(n, 1, qp.step, x)
            run.domain.project(x)
            copy(n, x, run.current.x)
            run.current.f = NAN
            run.halt(INFEASIBLE_LINEAR)
            return False
        axpy(n, 1, qp.step, x)
        run.domain.project(x)
    return True

"""The QP solver, for plugins written in Python."""

from libc.math cimport INFINITY

from nlp_framework.linalg.memory cimport read_array, to_array
from nlp_framework.linalg.qp cimport QP
from nlp_framework.linalg.watch cimport now

from typing import NamedTuple

import numpy as np

from nlp_framework.errors import PluginError


class QPResult(NamedTuple):
    """`multipliers` and `active` run over the bounds, then the rows. `active` is 1 at a lower limit and -1 at an upper.

    `status` is "solved", "infeasible" or "limit". If infeasible, the multipliers weight the constraints into a
    contradiction.
    """
    status: str
    x: np.ndarray
    multipliers: np.ndarray
    active: np.ndarray
    iterations: int


def solve_qp(factor, gradient, lower=None, upper=None, rows=None, row_lower=None, row_upper=None, *, active=None,
             penalty=None):
    """Minimise g'x + |Rx|^2 / 2 subject to lower <= x <= upper and row_lower <= rows x <= row_upper.

    `factor` is R, upper triangular. `active` is a warm start, as in the result. Where a row's `penalty` is finite it
    may be violated, at that cost for each unit.
    """
    cdef int i, n = np.size(gradient), m = 0 if rows is None else len(rows)
    cdef QP qp = QP(n, m)
    cdef double* r = qp.arena.reals(<Py_ssize_t>n * n)
    take(factor, "factor", n, n, r, None)
    take(gradient, "gradient", 1, n, qp.gradient, None)
    take(lower, "lower", 1, n, qp.lower, -INFINITY)
    take(upper, "upper", 1, n, qp.upper, INFINITY)
    take(rows, "rows", m, n, qp.rows, None)
    take(row_lower, "row_lower", 1, m, qp.lower + n, -INFINITY)
    take(row_upper, "row_upper", 1, m, qp.upper + n, INFINITY)
    take(penalty, "penalty", 1, m, qp.penalty + n, INFINITY)
    take(active, "active", 1, n + m, qp.values, 0)
    for i in range(n + m):
        qp.wanted[i] = (qp.values[i] > 0) - (qp.values[i] < 0)
        if not (qp.lower[i] <= qp.upper[i] and qp.lower[i] < INFINITY and qp.upper[i] > -INFINITY) \
                or not qp.penalty[i] > 0 or i < n and r[i * (n + 1)] == 0:
            raise PluginError("solve_qp needs lower <= upper, positive penalties and a factor with no zero pivot.")
    qp.watch.rewind(now(), INFINITY)
    qp.factor.load(qp.working, r, n, True)
    with nogil:
        i = qp.solve(0)
    if qp.watch.error is not None:
        raise qp.watch.error
    sides = np.array([qp.working.side[k] for k in range(n + m)], dtype=int)
    return QPResult(("solved", "infeasible", "limit")[i], to_array(n, qp.step), to_array(n + m, qp.multipliers), sides,
                    qp.iterations)


cdef int take(source, str name, int rows, int columns, double* out, default) except -1:
    if rows == 0 or columns == 0:
        return 0
    if default is not None and (source is None or np.ndim(source) == 0):
        source = np.full(columns, default if source is None else source, dtype=float)
    try:
        read_array(source, rows, columns, out)
    except ValueError as error:
        raise PluginError(f"solve_qp was given, for {name}, {error}.") from None
    values = to_array(rows * columns, out)
    if np.isnan(values).any() or default is None and np.isinf(values).any():
        raise PluginError(f"solve_qp was given a {name} that is not finite.")
    return 0

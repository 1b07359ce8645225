"""Where a run may go, and how large things are there."""

from libc.math cimport INFINITY, fabs, isfinite

from nlp_framework.linalg.dense cimport clip, copy, dot, fill, max_abs, multiply
from nlp_framework.linalg.memory cimport read_array

from nlp_framework.errors import ProblemError


def altered(problem):
    return ProblemError(f"The sizes in '{problem.name}' disagree: a Problem must not be changed once it is made.")


cdef class Domain:
    def __cinit__(self, problem):
        cdef Arena arena = Arena()
        cdef int j, n = len(problem.lower), m = len(problem.constraint_lower)
        self.arena, self.n, self.total = arena, n, n + m
        self.linear = len(problem.linear_matrix)
        self.nonlinear = m - self.linear
        if self.nonlinear < 0 or not all([0 <= j < n for j in problem.held]):
            raise altered(problem)
        self.low, self.high = arena.reals(n + m), arena.reals(n + m)
        self.given, self.origin, self.typical = arena.reals(n), arena.reals(n), arena.reals(n)
        self.matrix, self.held = arena.reals(<Py_ssize_t>self.linear * n), arena.integers(n)
        self.peak = arena.reals(self.nonlinear)
        read_array(problem.lower, 1, n, self.low)
        read_array(problem.upper, 1, n, self.high)
        if m:
            read_array(problem.constraint_lower, 1, m, self.low + n)
            read_array(problem.constraint_upper, 1, m, self.high + n)
        if self.linear:
            read_array(problem.linear_matrix, self.linear, n, self.matrix)
        if problem.max_step is not None:
            self.max_step = arena.reals(n)
            read_array(problem.max_step, 1, n, self.max_step)
        for j in problem.held:
            self.held[j] = True
        for j in range(n):
            self.bounded |= self.low[j] > -INFINITY or self.high[j] < INFINITY

    cdef void begin(self, const double* start) noexcept nogil:
        cdef int j
        fill(self.nonlinear, 0, self.peak)
        for j in range(self.n):
            self.given[j] = start[j]
            if self.held[j]:
                self.low[j] = self.high[j] = start[j]
            self.origin[j] = clip(start[j], self.low[j], self.high[j]) if start[j] != 0 else 0
            self.typical[j] = fabs(self.origin[j])

    cdef void visit(self, const double* x) noexcept nogil:
        cdef int j
        for j in range(self.n):
            if self.origin[j] == 0:
                self.typical[j] = max(self.typical[j], fabs(x[j]))

    cdef void weigh(self, const double* x, const double* c, const double* jacobian) noexcept nogil:
        """Note how large the nonlinear constraints are here. `jacobian` may be NULL."""
        cdef int i, j
        cdef double size
        for i in range(self.nonlinear):
            size = fabs(c[i])
            for j in range(self.n if jacobian != NULL else 0):
                size += fabs(jacobian[<Py_ssize_t>i * self.n + j] * x[j])
            self.peak[i] = max(self.peak[i], size)

    cdef bint is_fenced(self, const double* x) noexcept nogil:
        """Whether the parameter that has run furthest from the start will meet a bound if it goes on."""
        cdef int j, furthest = 0
        for j in range(self.n):
            if fabs(x[j] - self.origin[j]) > fabs(x[furthest] - self.origin[furthest]):
                furthest = j
        return fabs(x[furthest]) > 1e6 * fabs(self.origin[furthest]) and isfinite(
            self.high[furthest] if x[furthest] > 0 else self.low[furthest])

    cdef void project(self, double* x) noexcept nogil:
        cdef int j
        if self.bounded:
            for j in range(self.n):
                x[j] = clip(x[j], self.low[j], self.high[j])

    cdef void stack(self, const double* x, const double* c, double* values) noexcept nogil:
        copy(self.n, x, values)
        multiply(self.linear, self.n, self.matrix, self.n, x, values + self.n)
        copy(self.nonlinear, c, values + self.n + self.linear)

    cdef double violation(self, const double* x, const double* c) noexcept nogil:
        cdef int i, n = self.n
        cdef double value, worst = 0
        for i in range(0 if self.bounded else n, self.total):
            value = x[i] if i < n else (
                dot(n, self.matrix + <Py_ssize_t>(i - n) * n, x) if i < n + self.linear else c[i - n - self.linear])
            worst = max(worst, excess(value, self.low[i], self.high[i]))
        return worst

    cdef double relative_step(self, const double* x, const double* step, bint may_vanish=True) noexcept nogil:
        """The largest relative change of a parameter. One on its way to zero is judged by how small it has become."""
        cdef int j
        cdef double change, worst = 0
        for j in range(self.n):
            change = fabs(step[j])
            if not change <= worst * fabs(x[j]):
                if change != change:
                    return INFINITY
                worst = max(worst, min(change / fabs(x[j]),
                                       100 * (fabs(x[j]) + change) / self.typical[j] if may_vanish else INFINITY))
        return worst

    cdef void sizes(self, const double* x, double share, double* out) noexcept nogil:
        """|x|, but no less than a share of its typical size. A start of zero says nothing about its unit."""
        cdef int j
        cdef double largest = max_abs(self.n, self.typical)
        for j in range(self.n):
            out[j] = max(fabs(x[j]), share * self.typical[j])
            if self.origin[j] == 0:
                out[j] = max(out[j], 1e-6 * largest)
            if out[j] == 0:
                out[j] = 1
            out[j] = clip(out[j], 1e-140, 1e140)

    cdef void units(self, const double* x, double* out) noexcept nogil:
        """How far each parameter might sensibly move: its size, or for one at zero the size of the others."""
        cdef int j
        cdef double largest = max(max_abs(self.n, x), max_abs(self.n, self.typical))
        for j in range(self.n):
            out[j] = max(fabs(x[j]), fabs(self.origin[j]))
            if self.origin[j] == 0:
                out[j] = max(out[j], min(min(largest, 1.0) if largest > 0 else 1.0, self.high[j] - self.low[j]))
            out[j] = clip(out[j], 1e-140, 1e140) if out[j] > 0 else 1

    cdef bint is_lopsided(self, const double* x, double* units) noexcept nogil:
        """Whether the units differ so much that, unscaled, independent constraints could look dependent."""
        cdef int j
        self.units(x, units)
        cdef double largest = max_abs(self.n, units)
        for j in range(self.n):
            if units[j] < 1e-6 * largest:
                return True
        return False

    cdef void shake(self, double* x, double share, int seed, double* work) noexcept nogil:
        """Move each parameter by up to that share of its unit, in no pattern, so as to break any symmetry."""
        cdef int j
        cdef double step
        self.units(x, work)
        for j in range(self.n):
            step = share * work[j] * (((j + 1) * 0.6180339887 + seed * 0.4142135624) % 1 - 0.4)
            step = fabs(step) if x[j] == 0 else step
            x[j] += step if self.low[j] <= x[j] + step <= self.high[j] else -step
        self.project(x)

    cdef double magnitude(self, int i, const double* sizes, const double* jacobian) noexcept nogil:
        cdef int j, n = self.n
        if i < n:
            return fabs(sizes[i])
        cdef double total = 0, limit = min(fabs(self.low[i]), fabs(self.high[i]))
        cdef const double* row = jacobian + <Py_ssize_t>max(0, i - n - self.linear) * n
        if i < n + self.linear:
            row = self.matrix + <Py_ssize_t>(i - n) * n
        for j in range(n):
            total += fabs(row[j] * sizes[j])
        if i >= n + self.linear:
            # A slope that has grown without limit, as that of log(x) near 0, does not make the terms any larger.
            total = min(total, max(self.peak[i - n - self.linear], 1e-10 * total))
        return total + (limit if isfinite(limit) else 0)

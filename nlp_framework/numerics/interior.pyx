"""A start off the bounds, for where a value or a slope on them is infinite, as of log(x) or sqrt(x) at 0."""

from libc.math cimport fabs

from nlp_framework.core.tolerances cimport FEASIBILITY_TOLERANCE
from nlp_framework.linalg.dense cimport axpy, copy, equal, fill
from nlp_framework.numerics.feasible cimport linear_qp, make_feasible

cdef double MARGIN = 1e-2   # of a parameter's size, as Ipopt's bound_push
cdef double OFF = 1e-6      # a move of less than this share of the margin is the projection's rounding


cdef class Interior:
    def __cinit__(self, Run run not None):
        self.run = run

    cdef bint allocate(self) noexcept with gil:
        cdef Arena arena = Arena()
        try:
            self.base, self.margins = arena.reals(self.run.n), arena.reals(self.run.n)
            self.total = arena.reals(self.run.n)
            self.qp = linear_qp(self.run, self.run.domain.linear) if self.run.domain.linear else None
            self.arena = arena
        except BaseException as error:
            self.run.watch.keep_error(error)
        return self.arena is not None

    cdef bint enter(self) noexcept nogil:
        """Push all at once. Then push alone each that the projection has put back.

        The mean of those points and the start is off every bound that any of them is off.
        """
        cdef int j, count = 1, n = self.run.n
        cdef double low, high, margin, near
        if self.run.domain.linear and self.run.domain.matrix == NULL:
            return False    # only a sparse method has run, and it has left the bounds by itself
        if self.arena is None and not self.allocate():
            return False
        copy(n, self.run.x0, self.base)
        fill(n, 0, self.total)
        self.run.scales.sizes(self.base, 1, self.margins)
        for j in range(n):
            low, high = self.run.domain.low[j], self.run.domain.high[j]
            margin, near = MARGIN * min(self.margins[j], high - low), FEASIBILITY_TOLERANCE * self.margins[j]
            self.margins[j] = margin if self.base[j] - low <= near else -margin if high - self.base[j] <= near else 0
        for j in range(-1, n):
            if j < 0 or fabs(self.total[j]) < OFF * fabs(self.margins[j]):
                count += self.push(j)
        copy(n, self.base, self.run.x0)
        axpy(n, 1.0 / count, self.total, self.run.x0)
        self.run.domain.project(self.run.x0)
        return not equal(n, self.base, self.run.x0)

    cdef bint push(self, int only) noexcept nogil:
        cdef int j, n = self.run.n
        for j in range(n):
            self.run.x0[j] = self.base[j] + (self.margins[j] if only < 0 or j == only else 0)
        if self.qp is not None and not make_feasible(self.run, self.qp, 0):
            return False
        for j in range(n):
            self.total[j] += self.run.x0[j] - self.base[j]
        return True

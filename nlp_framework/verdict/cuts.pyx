"""Cutting planes, for a point where more kinks meet than there are directions, or where the graph knows of none.

Each slope seen beside the point rules out the directions in which it does not fall. The shortest direction that is left
is tried next (Wolfe's method for the nearest point of a hull, 1976).
"""

from libc.math cimport INFINITY, fabs

from nlp_framework.core.evaluator cimport GRADIENT
from nlp_framework.linalg.dense cimport axpy, copy, dot, fill
from nlp_framework.linalg.qp cimport QP_INFEASIBLE, QP_SOLVED
from nlp_framework.linalg.sparse cimport scatter_row
from nlp_framework.linalg.working_set cimport AT_LOWER, AT_UPPER

cdef enum:
    # Ruling out every direction takes n + 1 cuts at the least, and a few times that in practice.
    BASE_CUTS = 100
    CUTS_PER_PARAMETER = 20
    MOST_CUTS = 4000            # each is a dense row

# Slopes are sampled at this share of the sizes: past the kinks that meet here, and short of any other.
cdef double SAMPLE_LENGTH = 1e-8
# A direction that falls at less than this share of the steepest slope is as flat as the smooth test allows.
cdef double LEAST_RATE = 1e-5
# A sample that falls at this share of the rate asked for is a way down; so much of a row's slope leaves the row.
cdef double FALLS = 0.5, LEAVES = 1e-6


cdef class Cuts:
    def __cinit__(self, Probe probe not None):
        cdef int n = probe.n
        self.arena, self.probe, self.site = Arena(), probe, probe.site
        self.qp = QP(n, self.site.domain.total - n + min(BASE_CUTS + CUTS_PER_PARAMETER * n, MOST_CUTS))
        self.qp.watch = self.qp.working.watch = self.site.evaluator.watch
        self.x, self.normal = self.arena.reals(n), self.arena.reals(n)

    cdef void begin(self) noexcept nogil:
        """The cone of the active constraints."""
        cdef int i, side, n = self.site.n
        self.rows = self.site.domain.total - n
        fill(n + self.qp.m, -INFINITY, self.qp.lower)
        fill(n + self.qp.m, INFINITY, self.qp.upper)
        for i in range(self.site.domain.total):
            side = self.probe.multipliers.active[i]
            if side == AT_LOWER:
                self.qp.lower[i] = 0
            if side == AT_UPPER or self.probe.multipliers.is_equality(i):
                self.qp.upper[i] = 0
        self.site.domain.scatter(self.site.point.entries, self.qp.rows)
        self.qp.restart(self.site.sizes)

    cdef void add(self, const double* normal, double weight, double limit) noexcept nogil:
        cdef int n = self.site.n
        cdef double* row = self.qp.rows + <Py_ssize_t>self.rows * n
        if self.rows < self.qp.m:
            fill(n, 0, row)
            axpy(n, weight, normal, row)
            self.qp.upper[n + self.rows] = limit
        self.rows += 1

    cdef bint settle(self) noexcept nogil:
        cdef int i, j, side, outcome, before, n = self.site.n
        cdef double length, steepest = 0
        cdef const double* row = self.normal
        for j in range(n):
            steepest = max(steepest, fabs(self.site.point.g[j]) * self.site.sizes[j])
        if steepest == 0:
            return True
        self.begin()
        self.add(self.site.point.g, 1 / steepest, -1)
        while self.rows <= self.qp.m:
            outcome, before = self.qp.solve(self.qp.m), self.rows
            length = self.site.length(self.qp.step)
            if outcome != QP_SOLVED or LEAST_RATE * length > 1:
                return outcome == QP_SOLVED or outcome == QP_INFEASIBLE
            copy(n, self.site.point.x, self.x)
            axpy(n, SAMPLE_LENGTH / length, self.qp.step, self.x)
            self.site.domain.project(self.x)
            if not self.site.evaluator.derivatives(self.x, GRADIENT):
                return False
            if dot(n, self.site.evaluator.gradient, self.qp.step) > -FALLS * steepest:
                self.add(self.site.evaluator.gradient, 1 / steepest, -1)
            for i in range(n + self.site.domain.linear, self.site.domain.total):
                side = self.probe.multipliers.active[i]
                scatter_row(self.site.domain.row(i, self.site.evaluator.entries), n, self.normal)
                if not self.probe.multipliers.is_equality(i) and (
                        -side * dot(n, row, self.qp.step) > LEAVES * length * self.site.reach[i]):
                    self.add(row, -side, 0)
            if self.rows == before:
                self.probe.release_all()
                self.probe.climb(self.qp.step, SAMPLE_LENGTH / length)
                return True
        return False

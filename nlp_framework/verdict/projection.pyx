"""Projection onto the linearised constraints, by the dense QP. sparse_projection.pyx has the other way."""

from nlp_framework.linalg.qp cimport QP_SOLVED
from nlp_framework.linalg.watch cimport Watch


cdef class Projection:
    cdef void load(self, const double* units, const double* entries) noexcept nogil:
        pass

    cdef void reload(self, const double* units, const double* entries) noexcept nogil:
        self.load(units, entries)

    cdef bint solve(self) noexcept nogil:
        return False

    cdef bint find_weights(self, int attempt) noexcept nogil:
        return attempt == 0     # the QP has left them


cdef class DenseProjection(Projection):
    def __cinit__(self, Domain domain not None, int rows, Watch watch not None):
        cdef QP qp = QP(domain.n, rows)
        qp.watch = qp.working.watch = watch
        self.domain, self.total, self.qp = domain, domain.n + rows, qp
        self.lower, self.upper, self.penalty, self.tolerance = qp.lower, qp.upper, qp.penalty, qp.tolerance
        self.step, self.multipliers, self.values = qp.step, qp.multipliers, qp.values

    cdef void load(self, const double* units, const double* entries) noexcept nogil:
        self.domain.scatter(entries, self.qp.rows)
        self.qp.restart(units)

    cdef void reload(self, const double* units, const double* entries) noexcept nogil:
        cdef int i
        for i in range(self.total):
            self.qp.wanted[i] = self.qp.working.side[i]
        self.load(units, entries)

    cdef bint solve(self) noexcept nogil:
        cdef bint solved = self.qp.solve(self.qp.m) == QP_SOLVED
        self.curvature = self.qp.curvature
        return solved

"""A factor of [(S + ridge) / alpha, J'; J, -alpha I], which stands for J'J + S + ridge without forming it.

With alpha = 1 the pivots are mostly the residuals', which is fast and as inexact as the normal equations. With alpha
near the least singular value they are entries of J, and the error is that of J alone (Bjorck 1992). The ridge has a
floor, so that a singular J has a factor too. The floor comes down, and alpha with it, as a problem shows the need.
"""

cimport cython
from libc.math cimport INFINITY, fabs, sqrt

from nlp_framework.core.run cimport Run
from nlp_framework.core.systems cimport system_for
from nlp_framework.linalg.dense cimport fill, scale

# Floors, for a matrix whose diagonal is 1.
cdef double FIRST_FLOOR = 1e-11         # just above what the rounding of J'J can hide
cdef double DIFFERENCED_FLOOR = 1e-8    # the error of a differenced gradient, over this, is no long step
cdef double LOWEST_FLOOR = 1e-28        # the square of what the rounding of J can hide
cdef double HIGHEST_FLOOR = 1e-3        # a matrix that has no factor with this one is not finite
cdef double FLOOR_MARGIN = 1e-5         # a new floor is this share of the least curvature seen, since there may be less
cdef double FLOOR_GROWTH = 100          # where rounding has spoilt the inertia

cdef double CAREFUL_THRESHOLD = 0.01    # of pivoting with a small alpha: the usual choice for an indefinite matrix

# A factorisation costs as much as the first many solves, and one more for every so many operations on each number in
# the factor.
cdef double LEAST_WORTH = 3, OPERATIONS_PER_SOLVE = 20


@cython.final
cdef class NormalFactor:
    def __cinit__(self, Run run not None):
        cdef Arena arena = Arena()
        self.pattern = run.residual_pattern()
        # With the Hessian's pattern, used or not, the verdict's system has the same analysis as this one.
        self.hessian = run.hessian_pattern() if run.shape().sparse_hessian else None
        if not run.omits_squares():
            self.hessian = None
        self.system = system_for(run.domain, self.hessian, (self.pattern,), run.watch)
        self.arena, self.n, self.m, self.usual_threshold = arena, run.n, self.pattern.rows, self.system.ldl.threshold
        self.units, self.ridge, self.work = arena.reals(self.n), arena.reals(self.n), arena.reals(self.n + self.m)
        self.jacobian = arena.reals(self.pattern.size)
        self.curvature = arena.reals(self.hessian.size if self.hessian is not None else 0)
        for pattern, analysis in run.domain.analyses.values():
            if pattern is self.system.pattern:
                self.worth = <int>(LEAST_WORTH + analysis.flops / (OPERATIONS_PER_SOLVE * max(analysis.entries, 1)))

    cdef void forget(self, bint differenced) noexcept nogil:
        self.count, self.softest, self.valid, self.careful, self.indefinite = 0, 0, False, False, False
        self.floor, self.lowest_floor = DIFFERENCED_FLOOR if differenced else FIRST_FLOOR, LOWEST_FLOOR

    cdef bint factor(self, const NormalMatrix* matrix) noexcept nogil:
        self.valid = self.indefinite = False
        self.spent = 0
        while self.floor <= HIGHEST_FLOOR:
            self.take(matrix)
            self.load()
            self.count += 1
            if not self.system.factor():
                break
            self.valid = self.system.ldl.negative == self.m and not self.system.ldl.zero
            self.indefinite = self.curved and not self.valid
            if self.valid or self.indefinite:
                break
            if self.alpha < 1:
                self.floor = self.lowest_floor = FLOOR_GROWTH * self.floor
            self.careful = True
        return self.valid

    cdef void take(self, const NormalMatrix* matrix) noexcept nogil:
        cdef int i, j, k
        cdef double size
        for j in range(self.n):
            size = matrix.diagonal[j] + matrix.ridge[j]
            self.system.pinned[j] = matrix.pinned[j]
            self.units[j] = 1 / sqrt(size) if size > 0 else 0
            self.ridge[j] = matrix.ridge[j]
        for k in range(self.pattern.size):
            self.jacobian[k] = matrix.jacobian[k] * self.units[self.pattern.index[k]]
        self.curved = matrix.curvature != NULL
        for i in range(self.n if self.curved else 0):
            for k in range(self.hessian.start[i], self.hessian.start[i + 1]):
                self.curvature[k] = matrix.curvature[k] * self.units[i] * self.units[self.hessian.index[k]]

    cdef void load(self) noexcept nogil:
        cdef int j
        cdef double least = 1
        cdef double* diagonal = self.system.diagonal
        for j in range(self.n):
            diagonal[j] = max(self.ridge[j] * self.units[j] * self.units[j], self.floor)
            if not self.system.pinned[j]:
                least = min(least, diagonal[j])
        cdef bint careful = self.careful or least < FIRST_FLOOR
        self.alpha = sqrt(least) / 2 if careful else 1
        self.system.ldl.threshold = CAREFUL_THRESHOLD if careful else self.usual_threshold
        self.system.load_hessian(self.curvature if self.curved else NULL)
        self.system.load_rows(0, self.pattern, self.jacobian, NULL)
        if careful:
            scale(self.system.pattern.start[self.n], 1 / self.alpha, self.system.loaded)
            scale(self.n, 1 / self.alpha, diagonal)
        fill(self.m, -self.alpha, diagonal + self.n)

    cdef void solve(self, const NormalMatrix* matrix, const double* b, double* x) noexcept nogil:
        cdef int j
        cdef double weight = 1 / self.alpha
        for j in range(self.n):
            self.work[j] = 0 if matrix.pinned[j] else weight * b[j] * self.units[j]
        fill(self.m, 0, self.work + self.n)
        self.system.ldl.solve(self.work)
        for j in range(self.n):
            if matrix.pinned[j]:
                x[j] = 0
            elif self.system.pinned[j]:
                x[j] = b[j] / (matrix.diagonal[j] + matrix.ridge[j])
            else:
                x[j] = self.work[j] * self.units[j]

    cdef bint lower_floor(self, double stiffness) noexcept nogil:
        if self.floor <= self.lowest_floor:
            return False
        self.floor = max(FLOOR_MARGIN * self.floor / stiffness, self.lowest_floor)
        return True

    cdef double drift_of_entries(self, const NormalMatrix* matrix) noexcept nogil:
        cdef int i, k
        cdef double entry, drift = 0
        if not self.valid or self.curved != (matrix.curvature != NULL):
            return INFINITY
        for k in range(self.pattern.size):
            drift = max(drift, fabs(matrix.jacobian[k] * self.units[self.pattern.index[k]] - self.jacobian[k]))
        for i in range(self.n if self.curved else 0):
            for k in range(self.hessian.start[i], self.hessian.start[i + 1]):
                entry = matrix.curvature[k] * self.units[i] * self.units[self.hessian.index[k]]
                drift = max(drift, fabs(entry - self.curvature[k]))
        return drift

    cdef double drift_of_diagonal(self, const NormalMatrix* matrix) noexcept nogil:
        """The worst rate of conjugate gradients for the new ridge. Each change in the pins costs them an iteration."""
        cdef int j, changes = 0
        cdef double new, old, drift = 0
        if not self.valid:
            return INFINITY
        for j in range(self.n):
            if matrix.pinned[j] != self.system.pinned[j]:
                changes += 1
            elif not matrix.pinned[j] and matrix.ridge[j] != self.ridge[j]:
                new, old = sqrt(matrix.ridge[j]), sqrt(self.ridge[j])
                drift = max(drift, fabs(new - old) / (new + old))
        return max(drift, changes / <double>max(self.worth, 1))

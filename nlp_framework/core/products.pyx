"""Hessian-vector products: from the sparse Hessian, from the evaluator's own products, or by a difference."""

from libc.math cimport INFINITY, fabs

from nlp_framework.core.evaluator cimport GRADIENT
from nlp_framework.linalg.dense cimport all_finite, axpy, clip, copy, fill, max_abs, scale
from nlp_framework.linalg.sparse cimport Pattern

cdef enum:
    BY_EVALUATOR, BY_MATRIX, BY_DIFFERENCE

# The steps for a difference of exact gradients and of differenced ones, relative: the roots of their errors.
cdef double EXACT_STEP = 3e-8, DIFFERENCED_STEP = 3e-5
cdef double LEAST_SIZE = 0.01   # of a parameter's start: the size that it keeps as it passes through zero


cdef class HessianProduct:
    def __cinit__(self, Run run not None):
        self.run, self.arena = run, Arena()
        self.x, self.multipliers = self.arena.reals(run.n), self.arena.reals(run.domain.nonlinear)
        if not run.has_exact_hessian() or run.shape().sparse_hessian:
            self.equip(run.has_exact_hessian())

    cdef void equip(self, bint exact) noexcept with gil:
        cdef Arena arena = self.arena
        cdef Pattern pattern
        cdef int n = self.run.n
        try:
            pattern = self.run.hessian_pattern() if exact else None
            if pattern is None:
                self.base, self.moved, self.slope = arena.reals(n), arena.reals(n), arena.reals(n)
                self.way = BY_DIFFERENCE
                return
            self.entries = arena.reals(pattern.size)
            if self.run.omits_squares():
                pattern = self.run.residual_pattern()
                self.jacobian, self.image = arena.reals(pattern.size), arena.reals(pattern.rows)
            self.way = BY_MATRIX
        except BaseException as error:
            self.run.watch.keep_error(error)

    cdef void move_to(self, Point point, double weight, const double* multipliers) noexcept nogil:
        cdef int i
        copy(self.run.n, point.x, self.x)
        for i in range(self.run.domain.nonlinear):
            self.multipliers[i] = multipliers[i] if multipliers != NULL else 0
        self.weight, self.ready = weight, False

    cdef bint multiply(self, const double* vector, double* out) noexcept nogil:
        cdef bint finite = not self.run.stop and self.compute(vector, out)
        return self.run.running() and finite

    cdef bint compute(self, const double* vector, double* out) noexcept nogil:
        if self.run.evaluator.halted() or not all_finite(self.run.n, self.x) or not all_finite(self.run.n, vector):
            return False
        if self.way == BY_EVALUATOR:
            # All the exact products at one point count as one Hessian, as they do with a matrix.
            if not self.run.evaluator.count_hessian(self.x, 0):
                return False
            if not self.run.evaluator.compute_product(self.x, self.weight, self.multipliers, vector, out):
                self.equip(True)
        if self.way == BY_MATRIX and not self.by_matrix(vector, out):
            return False
        if self.way == BY_DIFFERENCE and not self.by_difference(vector, out):
            return False
        return not self.run.evaluator.halted() and all_finite(self.run.n, out)

    cdef bint by_matrix(self, const double* vector, double* out) noexcept nogil:
        cdef bint squares = self.jacobian != NULL and self.weight != 0
        if not self.ready:
            if squares and not self.run.evaluator.sparse_residuals(self.x, NULL, self.jacobian):
                return False
            if not self.run.evaluator.sparse_hessian(self.x, self.weight, self.multipliers, self.entries):
                return False
            self.ready = True
        self.run.evaluator.hessian_pattern.multiply_symmetric(self.entries, vector, out)
        if squares:
            self.run.evaluator.residual_pattern.multiply(self.jacobian, vector, self.image)
            scale(self.run.evaluator.residual_pattern.rows, 2 * self.weight, self.image)
            self.run.evaluator.residual_pattern.add_transposed(self.jacobian, self.image, out)
        return self.run.watch.poll(self.run.evaluator.hessian_pattern.size)

    cdef bint by_difference(self, const double* vector, double* out) noexcept nogil:
        if not self.ready:
            self.run.evaluator.sharpen()
            if not self.gradient_at(self.x, self.base):
                return False
            self.ready = True
        cdef double step = self.choose_step(vector)
        fill(self.run.n, 0, out)
        return step == 0 or self.add_difference(vector, step, out) or self.add_difference(vector, -step, out)

    cdef double choose_step(self, const double* vector) noexcept nogil:
        """By the sizes of the parameters that move (Brown and Saad 1990, section 4), and so that each has room."""
        cdef int j
        cdef double share, size, room, sizes = 0, squares = 0, most = INFINITY, largest = max_abs(self.run.n, vector)
        for j in range(self.run.n):
            room = max(self.run.domain.high[j] - self.x[j], self.x[j] - self.run.domain.low[j])
            if vector[j] != 0 and self.run.domain.low[j] < self.run.domain.high[j]:
                share, size = fabs(vector[j]) / largest, LEAST_SIZE * fabs(self.run.domain.origin[j])
                sizes += share * max(fabs(self.x[j]), size if size else 1)
                squares += share * share
                most = min(most, room / fabs(vector[j]))
        if squares == 0:
            return 0
        return min((DIFFERENCED_STEP if self.run.is_differenced() else EXACT_STEP) * sizes / squares / largest, most)

    cdef bint add_difference(self, const double* vector, double step, double* out) noexcept nogil:
        """The parameters that would cross a bound move the other way, in a second difference."""
        cdef int j, back, n = self.run.n
        cdef const double* low = self.run.domain.low
        cdef const double* high = self.run.domain.high
        cdef bint any_moved
        fill(n, 0, out)
        for back in range(2):
            any_moved = False
            for j in range(n):
                self.moved[j] = self.x[j]
                if vector[j] != 0 and low[j] < high[j] and back != (low[j] <= self.x[j] + step * vector[j] <= high[j]):
                    self.moved[j] = clip(self.x[j] + (-step if back else step) * vector[j], min(low[j], self.x[j]),
                                         max(high[j], self.x[j]))
                    any_moved = True
            if any_moved:
                if not self.gradient_at(self.moved, self.slope):
                    return False
                axpy(n, -1, self.base, self.slope)
                axpy(n, (-1 if back else 1) / step, self.slope, out)
        return True

    cdef bint gradient_at(self, const double* x, double* out) noexcept nogil:
        cdef int j
        if not self.run.evaluator.derivatives(x, GRADIENT):
            return False
        fill(self.run.n, 0, out)
        self.run.domain.pattern.add_transposed(self.run.evaluator.entries, self.multipliers, out)
        for j in range(self.run.n):
            out[j] = self.weight * self.run.evaluator.gradient[j] - out[j]
        return True

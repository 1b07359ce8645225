"""Newton's step along the active constraints, and the decrease that it promises.

The decrement g' H^-1 g / 2 is the same in any units of the parameters. A direction without clear upward curvature has
no Newton step, and is left to the search.
"""

from libc.float cimport DBL_EPSILON
from libc.math cimport NAN, fabs, sqrt

from nlp_framework.core.tolerances cimport OVERFLOW_GUARD, SQRT_UNDERFLOW_GUARD
from nlp_framework.linalg.dense cimport axpy, copy, dot, fill, max_abs, multiply, scale, solve_lower, solve_upper
from nlp_framework.linalg.scatter cimport scatter
from nlp_framework.linalg.watched cimport watched_cholesky, watched_eigen, watched_eigen_work

cdef enum:
    INVERSE_ITERATIONS = 2      # enough to lean toward a curvature that is far below the others

# A diagonal element below this share of its row, or with constraints of the whole stiffness, may be rounding alone,
# and scaling must not blow it up.
cdef double LEAST_DIAGONAL = 1e-8
# A pivot only bounds the least eigenvalue, so it must clear the Hessian's error by this factor.
cdef double PIVOT_MARGIN = 100


cdef class Decrement:
    def __cinit__(self, Multipliers multipliers not None):
        cdef int n = multipliers.site.n
        self.arena, self.multipliers, self.site, self.n = Arena(), multipliers, multipliers.site, n
        self.evaluator, self.working, self.gradient = self.site.evaluator, multipliers.working, self.site.point.g
        self.step, self.slopes = self.arena.reals(n), self.arena.reals(n)
        self.diagonal, self.weakest, self.downhill = self.arena.reals(n), self.arena.reals(n), self.arena.reals(n)

    cdef bint compute(self, double noise) noexcept nogil:
        self.decrease = self.coupling = self.flat = 0
        fill(self.n, 0, self.step)
        fill(self.n, 0, self.diagonal)
        self.working.reduce(self.site.point.g, self.working.free, self.slopes)
        self.free = self.working.free
        return self.free == 0 or self.analyse(noise)

    cdef double rise_at(self, const double* x, double intended) noexcept nogil:
        return intended

    cdef double newton_direction(self, double* direction) noexcept nogil:
        copy(self.n, self.step, direction)
        return 2 * self.decrease

    cdef double steepest_descent(self, double* direction) noexcept nogil:
        cdef int k, free = self.working.free
        cdef double steepest = max_abs(free, self.slopes)
        for k in range(free):
            self.downhill[k] = -self.slopes[k] / steepest if steepest > 0 else 0
        self.working.expand(self.downhill, free, direction)
        return self.curvature(self.downhill) if steepest > 0 else 0

    cdef double stiffness(self, const double* lengths) noexcept nogil:
        cdef int j
        cdef double total = 0
        for j in range(self.n):
            total += self.diagonal[j] * lengths[j] * lengths[j]
        return total / 2

    cdef bint analyse(self, double noise) noexcept nogil:
        return False

    cdef double curvature(self, const double* coordinates) noexcept nogil:
        return NAN

    cdef void flat_direction(self, int k, double* out) noexcept nogil:
        copy(self.n, self.weakest, out)

    cdef void flat_combination(self, int seed, double* out) noexcept nogil:
        copy(self.n, self.weakest, out)

    cdef bint correction(self, const double* gradient, double* out) noexcept nogil:
        return False

    cdef bint gradient_ahead(self, double* out) noexcept nogil:
        return False


cdef class DenseDecrement(Decrement):
    def __cinit__(self, Multipliers multipliers):
        cdef Py_ssize_t n = self.n
        self.hessian, self.reduced = self.arena.reals(n * n), self.arena.reals(n * n)
        self.vectors, self.work = self.arena.reals(n * n), self.arena.reals(watched_eigen_work(n))
        self.roots, self.values, self.order = self.arena.reals(n), self.arena.reals(n), self.arena.integers(n)
        self.first, self.second, self.has_matrix = self.arena.reals(n), self.arena.reals(n), True

    cdef bint analyse(self, double noise) noexcept nogil:
        cdef int i, n = self.n, free = self.working.free
        if not self.reduce(noise):
            return False
        for i in range(free):
            copy(free, self.reduced + i * n, self.vectors + i * n)
        cdef bint clear = watched_cholesky(free, self.vectors, n, self.evaluator.watch) == free
        for i in range(free if clear else 0):
            clear &= self.vectors[i * n + i] ** 2 > PIVOT_MARGIN * self.evaluator.hessian_error
        if clear:
            self.by_factor()
        else:
            self.by_eigenvectors()
        return not self.evaluator.watch.expired and not self.evaluator.watch.broken

    cdef bint reduce(self, double noise) noexcept nogil:
        """Z'HZ, scaled to a diagonal of 1."""
        cdef int i, j, n = self.n, free = self.working.free
        cdef double* h = self.hessian
        cdef const double* sizes = self.site.sizes
        if not self.evaluator.hessian(self.site.point.x, 1, self.multipliers.values + n + self.site.domain.linear, h):
            # An infinite curvature, as of x^1.5 at 0, says nothing: leave those directions to the search.
            for i in range(n * n):
                if not fabs(h[i]) < OVERFLOW_GUARD:
                    h[i] = 0
        for j in range(n):
            for i in range(j + 1 if self.site.point.nonlinear else 0):
                self.coupling = max(self.coupling, fabs(h[j * n + i]) * sizes[i] * sizes[j])
            if not self.working.side[j]:
                self.diagonal[j] = fabs(h[j * n + j])
        noise += DBL_EPSILON * DBL_EPSILON * self.stiffness(self.site.point.x)
        if self.working.m:
            noise = max(noise, LEAST_DIAGONAL * self.stiffness(sizes))
        self.working.reduce_matrix(h, self.reduced, self.first)
        for i in range(free):
            self.roots[i] = max(SQRT_UNDERFLOW_GUARD, sqrt(max(
                fabs(self.reduced[i * n + i]), noise, LEAST_DIAGONAL * max_abs(free, self.reduced + i * n))))
        for i in range(free):
            for j in range(free):
                self.reduced[i * n + j] = self.reduced[i * n + j] / self.roots[i] / self.roots[j]
        return not self.evaluator.halted()

    cdef double curvature(self, const double* coordinates) noexcept nogil:
        cdef int i, free = self.working.free
        cdef double total = 0
        for i in range(free):
            self.first[i] = coordinates[i] * self.roots[i]
        for i in range(free):
            total += self.first[i] * dot(free, self.reduced + i * self.n, self.first)
        return total

    cdef void solve(self, double* coordinates) noexcept nogil:
        cdef int i, free = self.working.free
        for i in range(free):
            coordinates[i] /= self.roots[i]
        solve_lower(free, self.vectors, self.n, coordinates)
        solve_upper(free, self.vectors, self.n, coordinates)
        for i in range(free):
            coordinates[i] /= self.roots[i]

    cdef void by_factor(self) noexcept nogil:
        cdef int i, _count, free = self.working.free
        for i in range(free):
            self.first[i], self.second[i] = -self.slopes[i], scatter(i, 0)
        self.solve(self.first)
        self.decrease = max(0.0, -dot(free, self.slopes, self.first)) / 2
        self.working.expand(self.first, free, self.step)
        for _count in range(INVERSE_ITERATIONS if free > 1 else 0):
            self.solve(self.second)
            scale(free, 1 / max_abs(free, self.second), self.second)
        self.working.expand(self.second, free, self.weakest)
        self.weakest_curvature = self.curvature(self.second)

    cdef void by_eigenvectors(self) noexcept nogil:
        cdef int i, k, lowest = 0, n = self.n, free = self.working.free
        cdef double slope
        for i in range(free):
            copy(free, self.reduced + i * n, self.vectors + i * n)
        watched_eigen(free, self.vectors, n, self.values, self.work, self.evaluator.watch)
        cdef double floor = self.evaluator.hessian_error * max(1.0, max_abs(free, self.values))
        for k in range(free):
            self.order[k] = k
            for i in range(free):
                self.vectors[k * n + i] /= self.roots[i]
            if not self.values[k] > floor:
                self.order[k], self.order[self.flat] = self.order[self.flat], k
                self.flat += 1
        for k in range(free):
            if self.values[self.order[k]] < self.values[self.order[lowest]]:
                lowest = k
        self.order[0], self.order[lowest] = self.order[lowest], self.order[0]
        for k in range(self.flat, free):
            slope = dot(free, self.vectors + self.order[k] * n, self.slopes)
            self.decrease += slope * slope / (2 * self.values[self.order[k]])
        self.correction(self.site.point.g, self.step)
        self.flat_direction(0, self.weakest)
        self.weakest_curvature = self.values[self.order[0]]

    cdef void flat_direction(self, int k, double* out) noexcept nogil:
        self.working.expand(self.vectors + self.order[k] * self.n, self.working.free, out)

    cdef void flat_combination(self, int seed, double* out) noexcept nogil:
        cdef int k, free = self.working.free
        cdef const double* vector
        fill(free, 0, self.first)
        for k in range(self.flat):
            vector = self.vectors + self.order[k] * self.n
            axpy(free, -dot(free, vector, self.slopes) if seed < 0 else scatter(k, seed) / max_abs(free, vector),
                 vector, self.first)
        self.working.expand(self.first, free, out)

    cdef bint correction(self, const double* gradient, double* out) noexcept nogil:
        cdef int k, free = self.working.free
        cdef const double* vector
        self.working.reduce(gradient, free, self.second)
        fill(free, 0, self.first)
        for k in range(self.flat, free):
            vector = self.vectors + self.order[k] * self.n
            axpy(free, -dot(free, vector, self.second) / self.values[self.order[k]], vector, self.first)
        self.working.expand(self.first, free, out)
        return self.flat < free

    cdef bint gradient_ahead(self, double* out) noexcept nogil:
        if self.decrease == 0:
            return False
        multiply(self.n, self.n, self.hessian, self.n, self.step, out)
        axpy(self.n, 1, self.site.point.g, out)
        return True

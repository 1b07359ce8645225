"""The decrement and the least curvature in O(n) memory, by the Lanczos process in the form of conjugate gradients."""

from libc.math cimport INFINITY, NAN, exp, fabs, log, sqrt

from nlp_framework.core.evaluator cimport GRADIENT
from nlp_framework.linalg.dense cimport axpy, clip, copy, dot, fill, max_abs, scale
from nlp_framework.linalg.scatter cimport scatter
from nlp_framework.verdict.multipliers cimport Multipliers
from nlp_framework.verdict.sparse_multipliers cimport SparseMultipliers

cdef enum:
    MOST_PRODUCTS = 200     # each costs a gradient; a solver's own iterations are rarely fewer
    FEWEST_PRODUCTS = 10    # before a pause in the decrement's growth is believed

# The steps, in sizes, for a difference of exact gradients and of differenced ones: near the roots of their errors.
cdef double EXACT_STEP = 1e-7, DIFFERENCED_STEP = 1e-5
# Such a difference shows no curvature below this share of the largest.
cdef double PRODUCT_ERROR = 1e-7
# The decrement is known once the squared residual has shrunk by this much. It is known well enough once both that and
# its own last growth are below the second share, or while it stays below the third share of the noise.
cdef double SOLVED = 1e-10, SETTLED = 1e-4, HIDDEN = 1e-3
# While every curvature met is positive, the residual's part along a direction that curves down cannot shrink. That
# part starts near 1, so a squared residual below this shows, at odds of thirty to one, that there is none.
cdef double EXHAUSTED = 1e-3
# Sizes are alike if their geometric deviation is below the first factor. One that is further from their mean than the
# second is likelier to have a unit of its own than to be so small or large by chance.
cdef double ALIKE = 10, BY_CHANCE = 30


cdef class LanczosDecrement(Decrement):
    def __cinit__(self, Multipliers multipliers):
        cdef int n = self.n
        self.residual, self.direction, self.image = self.arena.reals(n), self.arena.reals(n), self.arena.reals(n)
        self.solution, self.x = self.arena.reals(n), self.arena.reals(n)

    cdef bint compute(self, double noise) noexcept nogil:
        """Sizes that differ only by chance would slow the process. So sizes that are alike get one unit."""
        cdef int j
        cdef double mean = 0, square = 0
        cdef const double* sizes = self.site.sizes
        if self.site.is_sparse:
            return (<SparseMultipliers>self.multipliers).harden() and Decrement.compute(self, noise)
        for j in range(self.n):
            mean += log(sizes[j]) / self.n
            square += log(sizes[j]) ** 2 / self.n
        for j in range(self.n if square - mean * mean < log(ALIKE) ** 2 else 0):
            self.working.unit[j] = clip(exp(mean), sizes[j] / BY_CHANCE, sizes[j] * BY_CHANCE)
        return Decrement.compute(self, noise)

    cdef bint analyse(self, double noise) noexcept nogil:
        self.least, self.largest = INFINITY, 0
        self.find_weakest()
        if self.free:
            self.find_step(noise)
        self.flat = self.free and not self.least > PRODUCT_ERROR * self.largest
        return not self.evaluator.halted()

    cdef void find_weakest(self) noexcept nogil:
        cdef int i, j, count, free = self.working.free
        cdef double length
        for i in range(free):
            self.residual[i] = self.direction[i] = scatter(i, 0)
        if self.site.is_sparse:     # its coordinates span more than the directions that are free
            for j in range(free):
                self.x[j] = self.residual[j] / self.working.unit[j]
            self.working.reduce(self.x, free, self.residual)
            copy(free, self.residual, self.direction)
        cdef double square = dot(free, self.residual, self.residual)
        if self.site.is_sparse and square <= EXHAUSTED:
            self.free = 0
            return
        for count in range(MOST_PRODUCTS):
            length = self.step_along(square)
            for i in range(free if count == 0 else 0):      # a product with signs in no pattern estimates the trace
                j = self.working.member[i]
                self.diagonal[j] = self.largest / self.working.unit[j] / self.working.unit[j]
            if not length > 0:
                return
            square = self.turn(length, square)
            if square <= EXHAUSTED:
                return

    cdef void find_step(self, double noise) noexcept nogil:
        cdef int count, free = self.working.free
        cdef double length, growth
        fill(free, 0, self.solution)
        fill(free, 0, self.residual)
        axpy(free, -1, self.slopes, self.residual)
        copy(free, self.residual, self.direction)
        cdef double square = dot(free, self.residual, self.residual), first = square
        for count in range(MOST_PRODUCTS if first > 0 else 0):
            length = self.step_along(square)
            if not length > 0:
                break
            axpy(free, length, self.direction, self.solution)
            growth, square = length * square / 2, self.turn(length, square)
            self.decrease += growth
            if square <= SOLVED * first or count >= FEWEST_PRODUCTS and (
                    max(growth / self.decrease, square / first) <= SETTLED or self.decrease < HIDDEN * noise):
                break
        self.working.expand(self.solution, free, self.step)

    cdef double step_along(self, double square) noexcept nogil:
        """The length of the step along `direction`, or 0 if that does not curve up. Notes the least curvature."""
        cdef int free = self.working.free
        cdef double curvature = self.curvature(self.direction), extent = dot(free, self.direction, self.direction)
        curvature = curvature if curvature == curvature else 0
        self.largest = max(self.largest, fabs(curvature) / extent)
        if curvature / extent < self.least:
            self.least = self.weakest_curvature = curvature / extent
            self.working.expand(self.direction, free, self.weakest)
            scale(self.n, 1 / sqrt(extent), self.weakest)
        return square / curvature if curvature > PRODUCT_ERROR ** 2 * self.largest * extent else 0

    cdef double turn(self, double length, double square) noexcept nogil:
        """The next residual and direction. Returns the residual's square."""
        cdef int free = self.working.free
        axpy(free, -length, self.image, self.residual)
        cdef double later = dot(free, self.residual, self.residual)
        scale(free, later / square, self.direction)
        axpy(free, 1, self.residual, self.direction)
        return later

    cdef double curvature(self, const double* coordinates) noexcept nogil:
        return dot(self.working.free, coordinates, self.image) if self.product(coordinates, self.image) else NAN

    cdef bint product(self, const double* direction, double* out) noexcept nogil:
        """The reduced Hessian times a vector, by a difference of gradients within the bounds."""
        cdef int j, free = self.working.free
        cdef double* x = self.x
        cdef double length = (DIFFERENCED_STEP if self.evaluator.differenced else EXACT_STEP) / max_abs(free, direction)
        self.working.expand(direction, free, x)
        for j in range(self.n):
            x[j] = self.site.point.x[j] + length * x[j]
        self.site.domain.project(x)
        if not self.evaluator.derivatives(x, GRADIENT):
            return False
        for j in range(self.n):
            x[j] = (self.evaluator.gradient[j] - self.site.point.g[j]) / length
        for j in range(self.site.point.nonlinear):
            self.bend(j, length, x)
        self.working.reduce(x, free, out)
        return True

    cdef void bend(self, int i, double length, double* out) noexcept nogil:
        """Take away a nonlinear row's part: its multiplier times the change in its normal."""
        cdef int k
        cdef double weight = self.multipliers.values[self.n + self.site.domain.linear + i] / length
        for k in range(self.site.domain.pattern.start[i], self.site.domain.pattern.start[i + 1]):
            out[self.site.domain.pattern.index[k]] -= weight * (self.evaluator.entries[k] - self.site.point.entries[k])

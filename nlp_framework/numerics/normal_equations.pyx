"""(J'J + S + ridge) x = b, by conjugate gradients with a factor of the augmented system as the preconditioner.

A new factor needs one iteration, which also tests it. One from an earlier point serves while that is cheaper.
"""

cimport cython
from libc.math cimport INFINITY, fabs, sqrt

from nlp_framework.linalg.dense cimport axpy, copy, dot, fill

cdef double TOLERANCE = 1e-6    # the share of the model's decrease that a solution may miss
cdef double TOO_STIFF = 1.5     # a new factor whose step is this many times too short has its floor to blame
# The null space of J turns as the point moves, and an old factor magnifies whatever comes to lie in its own. So it may
# not give a direction that is this many times softer than any from a new one.
cdef double TOO_SOFT = 100

cdef enum:
    MOST_ITERATIONS = 25        # with a new factor, which leaves only the few directions below its floor

cdef enum:
    SOLVED, FAILED, SLOW, STIFF


@cython.final
cdef class NormalEquations:
    def __cinit__(self, NormalFactor factor not None):
        cdef Arena arena = Arena()
        cdef int n = factor.n
        self.arena, self.factor, self.n = arena, factor, n
        self.watch, self.pattern = factor.system.watch, factor.pattern
        self.matrix = NormalMatrix(arena.reals(self.pattern.size), NULL, arena.reals(n), arena.reals(n),
                                   arena.integers(n))
        self.left, self.direction, self.corrected = arena.reals(n), arena.reals(n), arena.reals(n)
        self.product, self.image = arena.reals(n), arena.reals(factor.m)

    cdef void renew(self) noexcept nogil:
        self.drift_from = -1

    cdef double distance(self) noexcept nogil:
        if self.drift_from != self.factor.count:
            self.drift, self.drift_from = self.factor.drift_of_entries(&self.matrix), self.factor.count
        return max(self.drift, self.factor.drift_of_diagonal(&self.matrix))

    cdef bint refactor(self) noexcept nogil:
        cdef bint factored = self.factor.factor(&self.matrix)
        self.drift, self.drift_from, self.indefinite = 0, self.factor.count, self.factor.indefinite
        return factored

    cdef bint solve(self, const double* b, double* x) noexcept nogil:
        cdef double distance = self.distance()
        cdef int outcome = SLOW, worth = self.factor.worth
        copy(self.n, b, self.left)
        fill(self.n, 0, x)
        self.decrease, self.indefinite = 0, False
        # At best an iteration gains the square of the distance.
        if distance == 0 or distance < 1 and distance ** worth <= sqrt(TOLERANCE) and self.factor.spent <= worth:
            outcome = self.iterate(x, distance == 0)
        while outcome == SLOW or outcome == STIFF:
            outcome = self.iterate(x, True) if self.refactor() else FAILED
        return outcome == SOLVED

    cdef int iterate(self, double* x, bint fresh) noexcept nogil:
        """Go on from x, whose residual is `left`."""
        cdef int j, k, n = self.n, worth = self.factor.worth
        cdef double slope, square, curvature, length, gain, rate, last_slope = INFINITY, last_gain = 0
        fill(n, 0, self.direction)
        for k in range(MOST_ITERATIONS if fresh else worth):
            self.factor.solve(&self.matrix, self.left, self.corrected)
            slope = dot(n, self.left, self.corrected)
            if not self.watch.poll(<double>worth * self.pattern.size) or not fabs(slope) < INFINITY:
                return FAILED if fresh else SLOW
            # Where J is singular, the error in J'r points along its null space. Following it would lead anywhere.
            square = self.scaled_square(self.corrected)
            if fresh:
                self.factor.softest = max(self.factor.softest, square / slope if slope > 0 else 0)
            elif not square <= TOO_SOFT * self.factor.softest * slope:
                return SLOW
            if slope <= self.error * sqrt(square):
                return SOLVED
            rate = slope / last_slope
            for j in range(n):
                self.direction[j] = self.corrected[j] + rate * self.direction[j]
            curvature = self.multiply(self.direction, self.product)
            if not curvature > 0:
                self.indefinite = self.matrix.curvature != NULL
                return FAILED if self.indefinite else SOLVED if fresh else SLOW
            length = slope / curvature
            if fresh and length > TOO_STIFF and self.factor.lower_floor(length):
                return STIFF
            gain = length * slope
            axpy(n, length, self.direction, x)
            axpy(n, -length, self.product, self.left)
            self.decrease += gain
            self.factor.spent += k > 1 and not fresh
            rate = min(gain / last_gain, 1.0) if k else fabs(length - 1) if fresh else 1
            if gain * rate <= TOLERANCE * self.decrease:
                return SOLVED
            if k > 1 and not fresh and gain * rate ** <double>(worth - k) > TOLERANCE * self.decrease:
                break
            last_slope, last_gain = slope, gain
        return SOLVED if fresh else SLOW

    cdef double scaled_square(self, const double* x) noexcept nogil:
        cdef int j
        cdef double square = 0
        for j in range(self.n):
            square += self.matrix.diagonal[j] * x[j] * x[j]
        return square

    cdef double inverse_form(self, const double* b) noexcept nogil:
        self.factor.solve(&self.matrix, b, self.corrected)
        return dot(self.n, b, self.corrected)

    cdef double curvature(self, const double* x) noexcept nogil:
        self.pattern.multiply(self.matrix.jacobian, x, self.image)
        cdef double form = dot(self.pattern.rows, self.image, self.image)
        if self.matrix.curvature != NULL:
            self.factor.hessian.multiply_symmetric(self.matrix.curvature, x, self.corrected)
            form += dot(self.n, x, self.corrected)
        return form

    cdef double multiply(self, const double* x, double* out) noexcept nogil:
        cdef int j
        cdef double form = self.curvature(x)
        for j in range(self.n):
            out[j] = self.matrix.ridge[j] * x[j]
        form += dot(self.n, x, out)
        if self.matrix.curvature != NULL:
            axpy(self.n, 1, self.corrected, out)
        self.pattern.add_transposed(self.matrix.jacobian, self.image, out)
        return form

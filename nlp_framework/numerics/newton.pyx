"""The exact-Hessian model, and the trust-region subproblem of More and Sorensen (1983)."""

from libc.math cimport INFINITY, NAN, copysign, fabs, isfinite, sqrt

from nlp_framework.core.evaluator cimport HESSIAN
from nlp_framework.core.point cimport Point
from nlp_framework.core.tolerances cimport MULTIPLIER_SAFEGUARD, RADIUS_TOLERANCE, SQRT_OVERFLOW_GUARD, UNDERFLOW_GUARD
from nlp_framework.linalg.bordered cimport ridged_cholesky
from nlp_framework.linalg.dense cimport axpy, copy, dot, fill, max_abs, multiply, norm, scale
from nlp_framework.linalg.working_set cimport WorkingSet
from nlp_framework.numerics.active_set cimport ActiveSet

cdef double DEFINITE_PIVOT = 1e-15      # of its diagonal entry: a smaller pivot is rounding

# A Hessian is semidefinite if it factors once each diagonal entry has grown by its own relative error,
cdef double EXACT_HESSIAN_ERROR = 1e-12, DIFFERENCED_HESSIAN_ERROR = 1e-7
cdef double ZERO_DIAGONAL_RIDGE = 1e-30     # and by this share of the largest, for the entries that are zero

# The bracket on the multiplier.
cdef double BRACKET_MARGIN = 1.001      # keeps its upper end strictly where the ridged Hessian is definite
cdef double NARROWEST_BRACKET = 1e-13   # relative: its ends differ by rounding, so the hard case's step must do
cdef double NEAR_LOWER_END = 1e-2       # of its width: the next try after a short step, as the hard case lies there

cdef enum:
    MOST_MULTIPLIERS = 60               # tried for one radius: enough to bisect down to the last bit
    INVERSE_ITERATIONS = 4              # each costs n^2, beside the factor's n^3
    LONG_ROW = 64                       # entries, from which it pays to add a row in parts
    PARTS = 4                           # sums that a processor can add to at once


cdef bint is_identity(WorkingSet working) noexcept nogil:
    cdef int j
    for j in range(working.n):
        if working.member[j] != j or working.unit[j] != 1:
            return False
    return working.free == working.n and not working.m


cdef double sum_of_magnitudes(int n, const double* a) noexcept nogil:
    """A long row is added in four parts, since each addition to one sum must wait for the one before."""
    cdef int k, part = n // PARTS if n >= LONG_ROW else 0
    cdef double first = 0, second = 0, third = 0, total = 0
    for k in range(part):
        first, second = first + fabs(a[k]), second + fabs(a[part + k])
        third, total = third + fabs(a[2 * part + k]), total + fabs(a[3 * part + k])
    for k in range(PARTS * part, n):
        total += fabs(a[k])
    return total + (first + second + third)


cdef class NewtonModel(Model):
    def __cinit__(self, ActiveSet region, int hescal=0):
        cdef int n = self.n
        self.run.require(HESSIAN)
        self.hessian, self.incoming = self.arena.reals(n * n), self.arena.reals(n * n)
        self.reduced = self.projected = self.arena.reals(n * n)
        self.factor = ridged_cholesky(n)
        self.diagonal, self.z, self.work = self.arena.reals(n), self.arena.reals(n), self.arena.reals(n)
        self.patience, self.factored = 1, NAN

    cdef void forget(self, Point point) noexcept nogil:
        self.multiplier = 0

    cdef bint learn(self, Point point, Point previous) noexcept nogil:
        cdef int j, n = self.n
        if not self.run.differentiate(point):
            return False
        if not self.run.second_derivatives(point, NULL, self.incoming):
            if self.run.stop:
                return False
            for j in range(n * n):      # as of x^1.5 at its bound 0: the slope alone must do
                if not isfinite(self.incoming[j]):
                    self.incoming[j] = 0
        self.hessian, self.incoming = self.incoming, self.hessian
        for j in range(n):
            self.diagonal[j] = self.hessian[j * n + j]
            self.work[j] = sqrt(fabs(self.diagonal[j]))
        self.noise = self.region.rounding(point)
        if self.hescal:
            self.rescale(point, self.work)
        return True

    cdef double largest_diagonal(self) noexcept nogil:
        cdef int k
        cdef double largest = 0
        for k in range(self.working.free):
            largest = max(largest, fabs(self.reduced[k * (self.n + 1)]))
        return largest

    cdef bint factorise(self, double ridge, double relative) noexcept nogil:
        cdef int free = self.working.free
        if not self.run.watch.poll(0):
            return False
        if ridge == self.factored and relative == 0:    # as when the search begins again after a rejected step
            return True
        cdef bint definite = self.factor.factorise(free, self.reduced, ridge, relative, self.run.watch) == free
        self.factored = ridge if definite and relative == 0 else NAN
        return definite

    cdef void reduce(self) noexcept nogil:
        cdef int k, n = self.n, free = self.working.free
        self.reduced = self.hessian if is_identity(self.working) else self.projected
        if self.reduced != self.hessian:
            self.working.reduce_matrix(self.hessian, self.reduced, self.work)
        self.factored = NAN
        self.definite = self.factorise(0, 0)
        for k in range(free if self.definite else 0):
            self.definite &= self.factor.diagonal(k) ** 2 > DEFINITE_PIVOT * self.reduced[k * (n + 1)]
        fill(free, 0, self.minimiser)
        self.decrement = INFINITY
        # A semidefinite Hessian, as of parameters that cannot be told apart, still has a decrease to measure.
        cdef double error = EXACT_HESSIAN_ERROR if self.run.has_exact_hessian() else DIFFERENCED_HESSIAN_ERROR
        self.indefinite = not (
            self.definite or self.factorise(ZERO_DIAGONAL_RIDGE * self.largest_diagonal() + UNDERFLOW_GUARD, error))
        self.singular = not (self.definite or self.indefinite)
        if not self.indefinite:
            axpy(free, -1, self.g, self.minimiser)
            self.factor.forward(self.minimiser)
            self.decrement = dot(free, self.minimiser, self.minimiser) / 2
            self.factor.backward(self.minimiser)
        if not norm(free, self.minimiser) < SQRT_OVERFLOW_GUARD or not self.decrement < INFINITY:
            fill(free, 0, self.minimiser)
            self.decrement, self.definite = INFINITY, False

    cdef bint solve_ridged(self, double ridge) noexcept nogil:
        cdef int free = self.working.free
        if ridge == 0:
            copy(free, self.minimiser, self.u)
            return self.definite
        if not self.factorise(ridge, 0):
            return False
        copy(free, self.g, self.u)
        scale(free, -1, self.u)
        self.factor.forward(self.u)
        self.factor.backward(self.u)
        return True

    cdef double weakest_direction(self) noexcept nogil:
        """A unit z that makes |Rz| small: the LINPACK estimate, then inverse iteration. Returns |Rz|^2."""
        cdef int _pass, free = self.working.free
        cdef double* z = self.z
        cdef double image = 0, length = 1
        self.factor.forward_growing(z)
        for _pass in range(INVERSE_ITERATIONS):
            if _pass:
                self.factor.forward(z)
            scale(free, 1 / max_abs(free, z), z)
            image = norm(free, z)
            self.factor.backward(z)
            length = norm(free, z)
            scale(free, 1 / length, z)
        return (image / length) ** 2

    cdef double solve_within(self, double radius) noexcept nogil:
        """Their Algorithm 3.14. The multiplier comes back negative if H is indefinite, as in Gay (1983)."""
        cdef int i, k, _attempt, n = self.n, free = self.working.free
        cdef double length, weak, along, tau, decrease, allowed, gain, row
        cdef double low = 0, high = 0, slope = norm(free, self.g)
        cdef double sign = -1 if self.decrement == INFINITY else 1
        if self.decrement < INFINITY and norm(free, self.minimiser) <= (1 + RADIUS_TOLERANCE) * radius:
            copy(free, self.minimiser, self.u)
            return 0
        for i in range(free):
            row = 0 if self.definite else sum_of_magnitudes(free, self.reduced + i * n)
            low = max(low, -self.reduced[i * (n + 1)])
            high = max(high, row - fabs(self.reduced[i * (n + 1)]) - self.reduced[i * (n + 1)])
        high = (slope / radius + (0 if self.definite else high)) * BRACKET_MARGIN + UNDERFLOW_GUARD
        cdef double multiplier = self.multiplier if low < self.multiplier < high else max(
            sqrt(low * high), MULTIPLIER_SAFEGUARD * high)
        for _attempt in range(MOST_MULTIPLIERS):
            if self.run.is_spent():
                break
            if not self.solve_ridged(multiplier):
                low, high = multiplier, max(high, BRACKET_MARGIN * multiplier)
                multiplier = max(sqrt(low) * sqrt(high), low + MULTIPLIER_SAFEGUARD * (high - low))
                continue
            self.multiplier, length = multiplier, norm(free, self.u)
            if fabs(length - radius) <= RADIUS_TOLERANCE * radius:
                return sign * multiplier
            if length > radius:
                low = multiplier
            else:
                high = multiplier
            if length < radius and not self.definite:
                # The hard case: a direction of least curvature takes the step out to the sphere.
                weak = self.weakest_direction()
                low = max(low, multiplier - weak)
                along = dot(free, self.u, self.z)
                tau = (radius - length) * (radius + length)
                tau /= along + copysign(sqrt(along * along + tau), along)
                decrease = multiplier * radius * radius - dot(free, self.g, self.u)
                allowed = RADIUS_TOLERANCE * (2 - RADIUS_TOLERANCE) * decrease
                if tau * tau * weak <= allowed or high - low <= NARROWEST_BRACKET * high:
                    gain = multiplier * (radius - length) * (radius + length) - tau * tau * weak
                    if gain > RADIUS_TOLERANCE * decrease:
                        axpy(free, tau, self.z, self.u)
                    return sign * multiplier
            if length > 0:
                for k in range(free):
                    self.work[k] = self.u[k] / length
                self.factor.forward(self.work)
                multiplier += (length - radius) / radius / dot(free, self.work, self.work)     # (3.2)
            if not low < multiplier < high:
                multiplier = low + (NEAR_LOWER_END if length < radius else 0.5) * (high - low)
        if not self.solve_ridged(high):
            fill(free, 0, self.u)
            if not self.run.watch.poll(0):
                return 0    # with no step, which no constraint can obstruct
            axpy(free, -radius / slope if slope > 0 else 0, self.g, self.u)
        return sign * high

    cdef double curvature(self, const double* step) noexcept nogil:
        multiply(self.n, self.n, self.hessian, self.n, step, self.work)
        return dot(self.n, step, self.work)

    cdef double reduced_curvature(self) noexcept nogil:
        multiply(self.working.free, self.working.free, self.reduced, self.n, self.u, self.work)
        return dot(self.working.free, self.u, self.work)

"""A callable's noise, from a table of differences (More and Wild, "Estimating computational noise", 2011).

Along a short line the higher differences of a smooth function vanish, and those of noise do not.
"""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, frexp, ldexp, nearbyint, sqrt

from nlp_framework.linalg.dense cimport all_finite, fill, norm
from nlp_framework.linalg.scatter cimport scatter

cdef enum:
    POINTS = 10
    LOWEST_ORDER = 3    # below it the function's own slope and curvature are still in the table
    HIGHEST_ORDER = 5   # above it too few entries are left
    MOST_TABLES = 5     # each way

cdef enum:
    # What a table shows of an output. The last is only a state: the noise of a wider table has been confirmed.
    FLAT, ROUGH, ROUNDED, SETTLED

# The first spacing, as a share of the sizes: above single precision, and far below any feature of a model.
cdef double FIRST_SPACING = 1e-6
# A table in which most values are equal is widened by the first factor. Roughness is tried again on a table that is
# narrower by the second: noise stays, but a kink or a feature shrinks by more than the third.
cdef double WIDER = 12, NARROWER = 100, SHRINKS = 8
# Noise of up to this many last bits of the values is plain rounding, and needs no second table.
cdef double PLAIN_ROUNDING = 16
cdef double DEVIATIONS = 2  # of the noise, that are reported as its size


cdef class NoiseTable:
    """Subclasses give `call`, which returns 0 when the run must stop."""

    def __cinit__(self, int n, Py_ssize_t size, Py_ssize_t separate):
        self.arena, self.n, self.size, self.separate = Arena(), n, size, separate
        self.noise, self.estimates = self.arena.reals(size), self.arena.reals(size)
        self.states = self.arena.integers(size)
        self.table, self.x, self.spacing = self.arena.reals(POINTS * size), self.arena.reals(n), self.arena.reals(n)

    cdef int call(self, const double* x, double* out) except -1:
        return 0

    cdef int measure(self, const double* x, const double* floor, const double* lower, const double* upper) except -1:
        cdef Py_ssize_t k
        cdef int state, _count
        cdef double share = FIRST_SPACING
        cdef bint again = True, flat = False
        fill(self.size, 0, self.noise)
        for k in range(self.size):
            self.states[k] = FLAT
        for _count in range(MOST_TABLES):
            if self.fill_in(x, floor, lower, upper, share):
                again = False
                for k in range(self.size):
                    state = self.read(k) if self.states[k] in (FLAT, ROUGH) else SETTLED
                    if self.states[k] == ROUGH and (state == FLAT or SHRINKS * self.estimates[k] > self.noise[k]):
                        self.states[k] = SETTLED
                    elif state != SETTLED:
                        self.states[k], self.noise[k] = state, self.estimates[k]
                    again |= self.states[k] == ROUGH and k < self.separate
            if not again:
                break
            share /= NARROWER
        share = FIRST_SPACING
        for _count in range(MOST_TABLES - 1):
            share, flat = WIDER * share, False
            for k in range(self.separate):
                flat |= self.states[k] == FLAT
            if not (flat and self.fill_in(x, floor, lower, upper, share)):
                break
            for k in range(self.size):
                if self.states[k] == FLAT:
                    self.states[k] = self.read(k)
                    self.noise[k] = self.estimates[k]
        return 0

    cdef bint fill_in(self, const double* x, const double* floor, const double* lower, const double* upper,
                      double share) except -1:
        """The outputs at equal steps from x, within the bounds. False if they are undefined on both sides."""
        cdef int i, j, sense, exponent
        cdef double step, bit
        for sense in range(1, -2, -2):
            for j in range(self.n):
                step = sense * share * scatter(j, 0) * max(fabs(x[j]), floor[j])
                if not lower[j] <= x[j] + POINTS * step <= upper[j]:
                    step = min(fabs(step), (upper[j] - x[j]) / POINTS) if upper[j] - x[j] > x[j] - lower[j] else (
                        -min(fabs(step), (x[j] - lower[j]) / POINTS))
                # Whole last bits, or the rounding of x itself would be taken for noise.
                frexp(fabs(x[j]) + POINTS * fabs(step), &exponent)
                bit = ldexp(DBL_EPSILON, exponent - 1)
                self.spacing[j] = bit * nearbyint(step / bit)
            for i in range(POINTS):
                for j in range(self.n):
                    self.x[j] = min(max(x[j] + i * self.spacing[j], lower[j]), upper[j])
                if not self.call(self.x, self.table + i * self.size):
                    return False
                if not all_finite(self.size, self.table + i * self.size):
                    break
            else:
                return True
        return False

    cdef int read(self, Py_ssize_t output) noexcept:
        """Leave an output's noise in `estimates`: the k-th differences' mean square, times (k!)^2 / (2k)!."""
        cdef double column[POINTS]
        cdef int i, order, repeats = 0
        cdef double largest = 0, gamma = 1, deviation = INFINITY
        for i in range(POINTS):
            column[i] = self.table[i * self.size + output]
            largest = max(largest, fabs(column[i]))
            repeats += i > 0 and column[i] == column[i - 1]
        for order in range(1, HIGHEST_ORDER + 1):
            gamma *= order / (2.0 * (2 * order - 1))
            for i in range(POINTS - order):
                column[i] = column[i + 1] - column[i]
            if order >= LOWEST_ORDER:
                deviation = min(deviation, norm(POINTS - order, column) * sqrt(gamma / (POINTS - order)))
        self.estimates[output] = max(DEVIATIONS * deviation, DBL_EPSILON * fabs(self.table[output]))
        if 2 * repeats >= POINTS:
            return FLAT
        return ROUNDED if deviation <= PLAIN_ROUNDING * DBL_EPSILON * largest else ROUGH

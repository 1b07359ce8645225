"""Finite differences that stay within the bounds and find each parameter's scale.

A step is a fraction of the parameter's size. Where the outputs show that to be too short (lost in rounding) or too
long (curved), as for a start at zero or a large offset, the column goes over to three points and the step is refitted.
"""

from libc.float cimport DBL_EPSILON
from libc.math cimport NAN, copysign, fabs

from nlp_framework.linalg.dense cimport all_finite, clip, copy, fill, max_abs

cdef enum:
    PLAIN, REFITTED, INERT
    TOO_SHORT = -1
    FITS = 0
    TOO_LONG = 1

cdef double FORWARD = DBL_EPSILON ** 0.5
cdef double CENTRAL = DBL_EPSILON ** (1 / 3.0)


cdef class Differences:
    """Subclasses give `call`, which returns 0 when the run must stop."""

    def __cinit__(self, int n, *_rest):
        self.arena, self.n = Arena(), n
        self.x, self.floor, self.stretch = self.arena.reals(n), self.arena.reals(n), self.arena.reals(n)
        self.state = self.arena.integers(n)

    cdef int call(self, const double* x, double* out) except -1:
        return 0

    cdef int set_outputs(self, Py_ssize_t size, Py_ssize_t joint) except -1:
        self.size, self.joint = size, joint
        self.sized = Arena()
        self.first, self.near, self.far = self.sized.reals(size), self.sized.reals(size), self.sized.reals(size)
        return 0

    cdef void begin(self, const double* start) noexcept nogil:
        cdef int j
        self.central = False
        fill(self.size, 0, self.first)
        for j in range(self.n):
            self.floor[j], self.stretch[j], self.state[j] = fabs(start[j]) / 100 if start[j] != 0 else 1, 1, PLAIN

    cdef double step(self, const double* x, int j, double fraction) noexcept nogil:
        """A step toward the side that has room for it, or as much as the roomier side allows."""
        cdef double size = max(fabs(x[j]), self.floor[j]), up = self.upper[j] - x[j], down = x[j] - self.lower[j]
        size = max(fraction * self.stretch[j] * size, 64 * DBL_EPSILON * fabs(x[j]))
        if size <= min(up, down):
            return copysign(size, x[j])
        return min(size, up) if up >= down else -min(size, down)

    cdef int jacobian(self, const double* x, const double* base, double* out) except -1:
        """Fill `out`, one row of n for each output. Returns 0 if the run must stop."""
        cdef int j, outcome
        cdef Py_ssize_t i
        copy(self.n, x, self.x)
        if self.size and max_abs(self.size, self.first) == 0:
            for i in range(self.size):
                self.first[i] = fabs(base[i])
        for j in range(self.n):
            if self.lower[j] == self.upper[j]:
                for i in range(self.size):
                    out[i * self.n + j] = 0
                continue
            outcome = 2 if self.central or self.state[j] == REFITTED else self.forward(j, base, out + j)
            if outcome == 2:
                outcome = self.second_order(j, base, out + j)
            if not outcome:
                return 0
        return 1

    cdef double call_at(self, int j, double step, double* out) except? -1:
        """Evaluate with x[j] moved. Returns the step as rounded, or NaN if the run must stop."""
        cdef double kept = self.x[j]
        self.x[j] = clip(kept + step, self.lower[j], self.upper[j])
        step = self.x[j] - kept
        cdef bint going = self.call(self.x, out)
        self.x[j] = kept
        return step if going else NAN

    cdef int forward(self, int j, const double* base, double* out) except -1:
        """1 if done, 2 if the step is in doubt."""
        cdef Py_ssize_t i
        cdef double step = self.call_at(j, self.step(self.x, j, FORWARD), self.near)
        if step != step:
            return 0
        self.most_change = 1e-6 if self.x[j] == 0 else 1e-3     # at zero the step is no more than a guess
        cdef int fit = self.assess(base, step, 0) if all_finite(self.size, self.near) else TOO_LONG
        if fit == TOO_LONG or fit == TOO_SHORT and self.state[j] != INERT:
            return 2
        step = 1 / step
        for i in range(self.size):
            out[i * self.n] = (self.near[i] - base[i]) * step
        return 1

    cdef int second_order(self, int j, const double* base, double* out) except -1:
        cdef int attempt, fit, trend = FITS
        cdef Py_ssize_t i
        cdef double a = 0, b = 0, stretch = self.stretch[j]
        for attempt in range(9):
            a = self.step(self.x, j, CENTRAL)
            b = -a if self.lower[j] <= self.x[j] - a <= self.upper[j] else a / 2
            a = self.call_at(j, a, self.near)
            b = self.call_at(j, b, self.far)
            if a == a and b == b and not all_finite(self.size, self.far) and all_finite(self.size, self.near):
                b = self.call_at(j, a / 2, self.far)    # the edge of the function's domain
            elif a == a and b * a < 0 and not all_finite(self.size, self.near) and all_finite(self.size, self.far):
                a = self.call_at(j, b / 2, self.near)
            if a != a or b != b:
                return 0
            fit = TOO_LONG
            if all_finite(self.size, self.near) and all_finite(self.size, self.far):
                fit = self.assess(base, a, b)
            if fit == TOO_SHORT and self.state[j] == INERT or fit == FITS or fit == -trend and fit == TOO_SHORT:
                break
            if trend == TOO_SHORT and (fit == TOO_LONG or attempt >= 7):
                # No length shows a slope: the parameter has no effect here, or its effect is all curvature.
                self.stretch[j], self.state[j] = stretch if fit == TOO_SHORT else self.stretch[j] / 100, INERT
                continue
            self.stretch[j] *= 100 if fit == TOO_SHORT else 0.01
            self.state[j], trend = REFITTED, fit
        for i in range(self.size):
            # The slope at x of the parabola through the three points.
            if a == b or a == 0 or b == 0:
                out[i * self.n] = (self.near[i] - base[i]) / a if a != 0 else 0
            else:
                out[i * self.n] = ((self.near[i] - base[i]) * (b / a) - (self.far[i] - base[i]) * (a / b)) / (b - a)
        return 1

    cdef int assess(self, const double* base, double a, double b) noexcept:
        """Judge the step a, and a second one b unless it is zero, by each group of outputs that share a unit."""
        cdef Py_ssize_t i, first = 0, end
        cdef double size, scale, change, bend
        cdef bint seen = False
        while first < self.size:
            end = max(first + 1, self.joint)
            size = scale = change = bend = 0
            for i in range(first, end):
                size, scale = max(size, fabs(base[i])), max(scale, self.first[i])
                change = max(change, fabs(self.near[i] - base[i]))
            for i in range(first, end if b != 0 else 0):
                bend = max(bend, fabs(self.near[i] - base[i] - (self.far[i] - base[i]) * (a / b)))
            scale = max(scale, size)
            if b == 0 and change > self.most_change * scale > 0:
                return TOO_LONG
            if b != 0 and bend > 1e-3 * change and bend > (1e-9 if first < self.joint else 1e-6) * scale > 0:
                return TOO_LONG
            seen |= max(change, bend) > 1e4 * DBL_EPSILON * size
            first = end
        return FITS if seen else TOO_SHORT

"""Finite differences that stay within the bounds and find each parameter's scale.

A step is a fraction of the parameter's size. Where the outputs show that to be too short (lost in rounding) or too
long (curved), as for a start at zero or a large offset, the column goes over to three points and the step is refitted.
Once the noise is measured, a step that it would swamp is lengthened until its own truncation error shows (Shi, Xie,
Xuan and Nocedal, "Adaptive finite-difference interval estimation for noisy derivative-free optimization", 2022).
"""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, NAN, copysign, fabs, sqrt

from nlp_framework.linalg.dense cimport all_finite, clip, copy, fill, max_abs

cdef enum:
    PLAIN, REFITTED, INERT
    TOO_SHORT = -1
    FITS = 0
    TOO_LONG = 1

cdef double FORWARD = DBL_EPSILON ** 0.5
cdef double CENTRAL = DBL_EPSILON ** (1 / 3.0)

# The change that a step causes, over the noise. At the first it is seen at all. At the second the slope has five
# digits, and a longer step risks more than it gains. At the third the noise can be ignored.
cdef double SEEN = 10, AMPLE = 1e5, CLEAN = 1e9
# A step grows by the first factor, or while it shows nothing by the second.
cdef double LONGER = 3, MUCH_LONGER = 27
# Slopes from two steps agree if they differ by so many times what the noise does to one; or, in an output that is
# clean, by that share. A one-sided parabola makes the third factor more of the noise.
cdef double AGREEMENT = 4, CLEAN_AGREEMENT = 1e-4, ONE_SIDED = 4
cdef double ANY_UNIT = 1e8      # a start of zero gives no size, so the search for a step may go this far
cdef double WORST_ERROR = 1e-3  # that is owned up to for a Hessian: beyond, every direction would count as flat

cdef enum:
    MOST_RUNGS = 24


cdef class Differences:
    """Subclasses give `call`, which returns 0 when the run must stop."""

    def __cinit__(self, int n, *_rest):
        self.arena, self.n = Arena(), n
        self.x, self.floor, self.stretch = self.arena.reals(n), self.arena.reals(n), self.arena.reals(n)
        self.state, self.calibrated, self.longest = self.arena.integers(n), self.arena.reals(n), self.arena.reals(n)

    cdef int call(self, const double* x, double* out) except -1:
        return 0

    cdef int set_outputs(self, Py_ssize_t size, Py_ssize_t joint) except -1:
        self.size, self.joint = size, joint
        self.sized = Arena()
        self.first, self.near, self.far = self.sized.reals(size), self.sized.reals(size), self.sized.reals(size)
        self.noise = self.sized.reals(size)
        self.slopes[0] = NULL
        return 0

    cdef void begin(self, const double* start) noexcept nogil:
        cdef int j
        self.central = False
        fill(self.size, 0, self.first)
        for j in range(self.n):
            self.floor[j], self.stretch[j], self.state[j] = fabs(start[j]) / 100 if start[j] != 0 else 1, 1, PLAIN
            self.calibrated[j], self.longest[j] = 0, fabs(start[j]) or ANY_UNIT

    cdef double step(self, const double* x, int j, double fraction) noexcept nogil:
        return self.within_bounds(x, j, fraction * self.stretch[j] * max(fabs(x[j]), self.floor[j]))

    cdef double outer_step(self, const double* x, int j, double fraction) noexcept nogil:
        if self.calibrated[j]:
            return self.within_bounds(x, j, LONGER * self.calibrated[j])
        return self.step(x, j, fraction)

    cdef double within_bounds(self, const double* x, int j, double size) noexcept nogil:
        """A step toward the side that has room for it, or as much as the roomier side allows."""
        cdef double up = self.upper[j] - x[j], down = x[j] - self.lower[j]
        size = max(size, 64 * DBL_EPSILON * fabs(x[j]))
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

    cdef int sample(self, int j, double step, double* a, double* b) except -1:
        """Evaluate into `near` and `far`, to both sides if there is room. Returns 0 if the run must stop."""
        a[0] = self.call_at(j, step, self.near)
        b[0] = self.call_at(j, -step if self.lower[j] <= self.x[j] - step <= self.upper[j] else step / 2, self.far)
        if a[0] == a[0] and b[0] == b[0]:
            if not all_finite(self.size, self.far) and all_finite(self.size, self.near):
                b[0] = self.call_at(j, a[0] / 2, self.far)      # the edge of the function's domain
            elif a[0] * b[0] < 0 and not all_finite(self.size, self.near) and all_finite(self.size, self.far):
                a[0] = self.call_at(j, b[0] / 2, self.near)
        return a[0] == a[0] and b[0] == b[0]

    cdef void parabola(self, const double* base, double a, double b, double* out, Py_ssize_t stride) noexcept:
        """The slope at x of the parabola through the three points."""
        cdef Py_ssize_t i
        for i in range(self.size):
            if a == b or a == 0 or b == 0:
                out[i * stride] = (self.near[i] - base[i]) / a if a != 0 else 0
            else:
                out[i * stride] = ((self.near[i] - base[i]) * (b / a) - (self.far[i] - base[i]) * (a / b)) / (b - a)

    cdef int second_order(self, int j, const double* base, double* out) except -1:
        cdef int attempt, fit, trend = FITS
        cdef double a = 0, b = 0, stretch = self.stretch[j]
        if self.calibrated[j]:
            if not self.sample(j, self.within_bounds(self.x, j, self.calibrated[j]), &a, &b):
                return 0
            if all_finite(self.size, self.near) and all_finite(self.size, self.far):
                self.parabola(base, a, b, out, self.n)
                return 1
        for attempt in range(9):
            if not self.sample(j, self.step(self.x, j, CENTRAL), &a, &b):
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
        self.parabola(base, a, b, out, self.n)
        return 1

    cdef bint calibrate(self, const double* x, const double* base) except -1:
        cdef int j
        cdef double before
        cdef bint changed = False
        if self.slopes[0] == NULL:
            self.slopes[0], self.slopes[1] = self.sized.reals(self.size), self.sized.reals(self.size)
        copy(self.n, x, self.x)
        self.error = 0
        for j in range(self.n):
            if self.lower[j] < self.upper[j]:
                before = self.calibrated[j] or fabs(self.step(x, j, CENTRAL))
                self.calibrated[j] = self.choose_step(j, base)
                changed |= not before / 2 < (self.calibrated[j] or fabs(self.step(x, j, CENTRAL))) < 2 * before
        return changed

    cdef double choose_step(self, int j, const double* base) except? -1:
        """The longest step whose slope agrees with that of the next, but no longer than is ample; or 0 for any."""
        cdef int _rung
        cdef double other, other_signal, step = fabs(self.step(self.x, j, CENTRAL))
        cdef double signal = self.signal(j, step, base, self.slopes[0]), room = max(
            self.upper[j] - self.x[j], self.x[j] - self.lower[j])
        cdef bint shortening = signal >= AMPLE, agreed
        if not signal < CLEAN:
            return 0
        for _rung in range(MOST_RUNGS):
            other = step / LONGER if shortening else step * (LONGER if signal >= SEEN else MUCH_LONGER)
            if other > min(room, max(fabs(self.x[j]), self.longest[j])):
                break
            other_signal = self.signal(j, other, base, self.slopes[1])
            agreed = signal < SEEN or self.agree(min(step, other), base, not (
                self.lower[j] <= self.x[j] - other and self.x[j] + other <= self.upper[j]))
            if other_signal != other_signal or agreed == shortening or shortening and other_signal < SEEN:
                break
            step, signal = other, other_signal
            self.slopes[0], self.slopes[1] = self.slopes[1], self.slopes[0]
            if signal >= AMPLE and not shortening:
                break
        if not signal > 0:
            return 0    # the parameter has no effect here
        self.error = max(self.error, min(1 / signal, WORST_ERROR))
        return step

    cdef double signal(self, int j, double step, const double* base, double* slopes) except? -1:
        """The change over the noise, in the group of outputs that shows it worst; NaN where undefined."""
        cdef Py_ssize_t i, end, first = 0
        cdef double a, b, change, size, least = INFINITY
        if not (self.sample(j, self.within_bounds(self.x, j, step), &a, &b) and all_finite(self.size, self.near)
                and all_finite(self.size, self.far)):
            return NAN
        self.parabola(base, a, b, slopes, 1)
        while first < self.size:
            end, change, size = max(first + 1, self.joint), 0, 0
            for i in range(first, end):
                change = max(change, fabs(self.near[i] - base[i]), fabs(self.far[i] - base[i]))
                size = max(size, fabs(base[i]))
            if change > 0 or end == self.size and least == INFINITY or first == 0 and (
                    self.noise[0] > SEEN * DBL_EPSILON * size):
                least = min(least, change / max(self.noise[first], DBL_EPSILON * size) if change > 0 else 0)
            first = end
        return least

    cdef bint agree(self, double step, const double* base, bint one_sided) noexcept:
        cdef Py_ssize_t i, end, first = 0
        cdef double difference, change, noise
        while first < self.size:
            end, difference, change, noise = max(first + 1, self.joint), 0, 0, self.noise[first]
            for i in range(first, end):
                difference += (step * (self.slopes[0][i] - self.slopes[1][i])) ** 2
                change, noise = max(change, fabs(step * self.slopes[0][i])), max(noise, DBL_EPSILON * fabs(base[i]))
            if sqrt(difference / (end - first)) > AGREEMENT * (ONE_SIDED if one_sided else 1) * noise + (
                    CLEAN_AGREEMENT * change if change > CLEAN * noise else 0):
                return False
            first = end
        return True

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

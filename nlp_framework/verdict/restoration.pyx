"""Brings a trial point back onto the constraints, so that only feasible points are compared."""

cimport cython
from libc.math cimport INFINITY, NAN, fabs

from nlp_framework.core.domain cimport excess
from nlp_framework.core.evaluator cimport GRADIENT
from nlp_framework.core.tolerances cimport ROUNDED_VIOLATION, SMALLEST_SIZE
from nlp_framework.linalg.dense cimport axpy, copy, fill

cdef enum:
    MOST_STEPS = 16     # Newton's method needs six from nearby; from afar it halves a square's error at each
    MOST_SLOW_STEPS = 4     # near the site. More show a constraint without a slope, where it would never finish
    # Near one site, about as many as a solve takes. A search begins with short trials, which need one or two.
    MOST_FACTORISATIONS = 20

# The site's Jacobian, whose factors are at hand, serves for as long as each step cuts the distance to this share.
cdef double CHORD_RATE = 0.1


@cython.final
cdef class Restoration:
    def __cinit__(self, Site site not None):
        cdef int n = site.n, total = site.domain.total
        self.arena, self.site, self.domain = Arena(), site, site.domain
        self.point = Point(n, self.domain.nonlinear, self.arena, self.domain.pattern.size)
        self.values, self.targets, self.sizes = self.arena.reals(total), self.arena.reals(total), self.arena.reals(n)
        self.lower, self.upper, self.allowed = self.arena.reals(total), self.arena.reals(total), self.arena.reals(total)

    cdef bint equip(self) noexcept with gil:
        try:
            self.qp = self.site.new_projection(self.domain.total - self.site.n)
        except BaseException as error:
            self.site.evaluator.watch.keep_error(error)
        return self.qp is not None

    cdef void begin(self) noexcept nogil:
        self.at_site = False
        if self.qp is not None:
            self.qp.factorisations = 0
        fill(self.domain.total, NAN, self.targets)

    cdef int factorisations(self) noexcept nogil:
        return 0 if self.qp is None else self.qp.factorisations

    cdef bint evaluate(self, const double* x) noexcept nogil:
        copy(self.site.n, x, self.point.x)
        self.trials += 1
        if not self.site.evaluator.fill_values(self.point):
            return False
        self.domain.stack(self.point.x, self.point.c, self.values)
        return True

    cdef bint is_met(self, bint held) noexcept nogil:
        return self.domain.total == self.site.n or self.miss(held, self.site.point.entries, self.site.n) <= 0

    cdef double miss(self, bint held, const double* entries, int first) noexcept nogil:
        """How far the worst row is beyond rounding, for its reach at the site. Sets the limits from `first`."""
        cdef int i, n = self.site.n, real = self.domain.total - self.domain.switches
        cdef double low, high, amount, allowed, worst = 0
        for i in range(first, self.domain.total):
            low, high = self.domain.low[i] if i < real else -INFINITY, self.domain.high[i] if i < real else INFINITY
            allowed = excess(self.site.values[i], low, high)
            if held and self.targets[i] == self.targets[i]:
                low, high, allowed = self.targets[i], self.targets[i], 0
            self.lower[i], self.upper[i] = low - self.values[i], high - self.values[i]
            amount = excess(self.values[i], low, high)
            if i >= n and amount > allowed:
                allowed += self.site.row_noise(i) + ROUNDED_VIOLATION * self.domain.terms(
                    i, self.values[i], self.point.x, self.site.sizes, entries)
                if amount > allowed:
                    worst = max(worst, amount / max(self.site.reach[i], SMALLEST_SIZE))
            self.allowed[i] = allowed
        return worst

    cdef bint restore(self, const double* floor) noexcept nogil:
        cdef int j, _count, slow = 0, n = self.site.n
        cdef double distance, earlier = INFINITY
        cdef bint stepped = False, chord = floor == self.site.sizes
        cdef const double* entries = self.site.point.entries
        if self.domain.total == n:
            return True
        for _count in range(MOST_STEPS):
            distance = self.miss(True, entries, 0)
            if distance <= 0:
                return True
            if self.qp is None and not self.equip() or (
                    self.qp.factorisations > MOST_FACTORISATIONS and floor == self.site.sizes):
                return False
            slow += not distance <= CHORD_RATE * earlier
            if slow > MOST_SLOW_STEPS and floor == self.site.sizes:
                return False
            chord, earlier = chord and not slow, distance
            if not chord:
                if self.domain.nonlinear and not self.site.evaluator.fill_derivatives(self.point, GRADIENT):
                    return False
                entries = self.point.entries
                if self.miss(True, entries, 0) <= 0:
                    return True
                for j in range(n):
                    self.sizes[j] = max(fabs(self.point.x[j]), floor[j])
                if stepped:
                    self.qp.reload(self.sizes, self.point.entries)
                else:
                    self.qp.load(self.sizes, self.point.entries)
            elif not self.at_site:
                self.qp.load(self.site.sizes, self.site.point.entries)
            self.at_site = chord
            copy(self.domain.total, self.lower, self.qp.lower)
            copy(self.domain.total, self.upper, self.qp.upper)
            copy(self.domain.total, self.allowed, self.qp.tolerance)
            stepped = self.qp.solve()
            if not stepped:
                if not (chord and self.domain.nonlinear):
                    return False
                chord = False
                continue
            axpy(n, 1, self.qp.step, self.point.x)
            self.domain.project(self.point.x)
            if not self.evaluate(self.point.x):
                return False
        return self.miss(True, entries, 0) <= 0

"""A ladder of lengths along a direction. It knows nothing of derivatives, so nothing wrong in them can mislead it."""

from libc.math cimport INFINITY, fabs, isfinite, sqrt

from nlp_framework.core.tolerances cimport UNDERFLOW_GUARD
from nlp_framework.linalg.dense cimport axpy, copy, equal

cdef enum:
    NEAR_SHORTENINGS = 10   # to 1e-12 of the first length. Below that the size was no guide, and rungs are far apart
    UNDEFINED_SHORTENINGS = 2   # further ones that a rung counts for if it cannot be evaluated or made feasible
    MOST_BISECTIONS = 20    # of a cliff's logarithm: to five digits
    APPROACHES = 13         # by the share below: to seven digits, and then all the way

# The ratios between rungs: down, near and far; and up, at lengths near the sizes, at short ones, and at any other.
cdef double DOWN = 16, FAR_DOWN = 1e8, UP = 4, SHORT_UP = 8, FAR_UP = 4096
# Below the first share of the sizes the objective is a polynomial, and below the second only a zero moves at all.
cdef double SHORT = 1e-2, SHORTEST = 1e-16
cdef double APPROACH_SHARE = 0.3
# Level ground is followed for the second many times a parameter's size. A callable may be a simulation that cannot
# take such values, so there it is the first many, unless a start of zero has left the size a guess.
cdef double SENSIBLE = 16, ANY_UNIT = 1e24
# A descent is followed for no more than this many sizes, which leaves room for a witness beyond.
cdef double FURTHEST = 1e30
# It ends sooner if a rung gains less than this factor, as toward an asymptote: the nearer point is the better lead.
cdef double WORTH_GOING_ON = 1.001
# A rise of this many levels in one rung is a cliff, which may hide a well at its foot. The second many is gentle.
cdef double CLIFF = 1e6, GENTLE = 1e3
# The inner tolerance of a simulation leaves treads narrower than this share of a parameter.
cdef double TREAD = 1e-4
# On the way down a rise from a kink shrinks by 16, that of x^1.5 by 64, and a smooth one by 256.
cdef double KINK_RATIO = 32
# A callable's noise is estimated from ten values, and may be several times larger. So only a change of this many
# levels ends a climb.
cdef double BEYOND_DOUBT = 4


cdef inline double ratio(double sizes, bint descending) noexcept nogil:
    if sizes < SHORT:
        return SHORT_UP if sizes > SHORTEST else FAR_UP
    return UP if descending or sizes < SENSIBLE else FAR_UP


cdef class Ladder:
    def __cinit__(self, Site site not None, *_rest):
        self.arena, self.site, self.n = Arena(), site, site.n
        self.x, self.previous, self.best = self.arena.reals(self.n), self.arena.reals(self.n), self.arena.reals(self.n)

    cdef double measure(self) noexcept nogil:
        return 0

    cdef double try_here(self) noexcept nogil:
        self.site.domain.project(self.x)
        cdef double change = self.measure()
        if change > self.level:
            self.descending = True
            if change > self.decrease:
                self.decrease = change
                copy(self.n, self.x, self.best)
        return change

    cdef double rung(self, const double* direction, double length) noexcept nogil:
        copy(self.n, self.site.point.x, self.x)
        axpy(self.n, length, direction, self.x)
        return self.try_here()

    cdef inline double clear_change(self) noexcept nogil:
        return self.level * (BEYOND_DOUBT if self.site.evaluator.calls_python else 1)

    cdef void climb(self, const double* direction, double first) noexcept nogil:
        self.climb_from(direction, first)
        if not self.descending:
            self.look_beyond(direction)

    cdef void climb_from(self, const double* direction, double first) noexcept nogil:
        cdef int count = 0
        self.linear = self.descending = False
        if not 0 < first * self.site.length(direction) < INFINITY:
            return
        cdef double length = first, longer = first, change = self.rung(direction, first), above = change
        cdef double clear = self.clear_change()
        while not change >= -clear and length > UNDERFLOW_GUARD and not self.site.evaluator.halted():
            count += 1
            count += (change != change) * UNDEFINED_SHORTENINGS
            longer, length = length, length / (DOWN if count <= NEAR_SHORTENINGS else FAR_DOWN)
            above, change = change, self.rung(direction, length)
            if change < -clear and count <= NEAR_SHORTENINGS:
                self.linear = above > KINK_RATIO * change
        if length == first or change > self.level:
            self.ascend(direction, length, change, self.horizon(direction))
        elif change >= -clear and not above > -CLIFF * self.level:
            self.bisect(direction, length, longer)

    cdef void look_beyond(self, const double* direction) noexcept nogil:
        cdef int j
        cdef double whole = INFINITY
        if not self.site.evaluator.calls_python:
            return
        for j in range(self.n):
            whole = min(whole, max(fabs(self.site.point.x[j]), self.site.scale[j]) / fabs(direction[j]))
        self.descending = False
        if 0 < whole < INFINITY and self.rung(direction, TREAD * whole) > self.level:
            self.climb_from(direction, TREAD * whole)

    cdef double horizon(self, const double* direction) noexcept nogil:
        cdef int j
        cdef double room, length = INFINITY
        cdef bint far = self.far or not self.site.evaluator.calls_python
        for j in range(self.n):
            room = max(fabs(self.site.point.x[j]), self.site.scale[j])
            if self.site.domain.origin[j] == 0:
                room = ANY_UNIT * max(room, 1.0)
            else:
                room *= ANY_UNIT if far else SENSIBLE
            length = min(length, room / fabs(direction[j]))
        return length

    cdef void ascend(self, const double* direction, double length, double change, double last) noexcept nogil:
        cdef double below, size = 1 / self.site.length(direction), best = change, clear = self.clear_change()
        while length < (FURTHEST * size if best > clear else last) and not self.site.evaluator.halted():
            copy(self.n, self.x, self.previous)
            below, length = length, length * ratio(length / size, best > clear)
            change = self.rung(direction, length)
            if best > clear and not change > WORTH_GOING_ON * best:
                return
            if not change >= -clear:
                if not change > -CLIFF * self.level:
                    self.bisect(direction, below, length)
                return
            if length > size and equal(self.n, self.x, self.previous):
                return      # the bounds hold it
            best = max(best, change)

    cdef void bisect(self, const double* direction, double flat, double steep) noexcept nogil:
        cdef int _count
        cdef double length, change
        for _count in range(MOST_BISECTIONS):
            length = sqrt(flat) * sqrt(steep)
            change = self.rung(direction, length)
            if -GENTLE * self.level < change < -self.level:
                return
            if change >= -self.level and change >= self.decrease * self.descending - self.level:
                flat = length
            else:
                steep = length

    cdef void approach(self, const double* goal, const int* marked, int only) noexcept nogil:
        cdef int j, k
        cdef double end
        self.descending = False
        for k in range(1, APPROACHES + 1):
            copy(self.n, self.site.point.x, self.x)
            for j in range(self.n):
                if j == only or only < 0 and (marked == NULL or marked[j]):
                    end = goal[j] if goal != NULL else 0
                    if goal == NULL and 0 < fabs(self.site.start.x[j]) < fabs(self.x[j]):
                        self.x[j] = self.site.start.x[j]    # the way back to there is the other approach's
                    self.x[j] = end + (self.x[j] - end) * (APPROACH_SHARE ** k if k < APPROACHES else 0)
            if equal(self.n, self.x, self.site.point.x) or not isfinite(self.try_here()) and k > 1:
                return

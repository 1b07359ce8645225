"""The scale of each parameter: the size of its start, or, for a start of zero, how far it must move to matter."""

from libc.math cimport INFINITY, exp, fabs, isfinite, log

from nlp_framework.core.domain cimport nearest_limit
from nlp_framework.core.tolerances cimport LARGEST_SIZE, SMALLEST_SIZE
from nlp_framework.linalg.dense cimport clip, fill, max_abs

cdef enum:
    # A scale spreads one row further with each pass. Chains that are longer keep the guess.
    MOST_PASSES = 8

# Sizes that differ by more than this, from each other or from 1, are beyond what an unscaled method can bridge.
cdef double LOPSIDED = 1e6
# A parameter on its way to zero has arrived when it is this many times smaller than a change that would be accepted.
cdef double VANISHED = 100
# The golden ratio and the root of 2, less 1: their multiples fall evenly over the unit interval.
cdef double GOLDEN = 0.6180339887, SILVER = 0.4142135624
# A perturbation leans to the positive side, where most models are defined.
cdef double LEANING = 0.4


cdef double guess_scale(Domain domain, int j) noexcept nogil:
    cdef double room = domain.high[j] - domain.low[j]
    return room if 0 < room < 1 else 1


cdef void equilibrate(Domain domain, Point point, double objective, double* scale, double* work) noexcept nogil:
    """A column's scale is the least move that changes some row, or the objective, by its share of the known terms."""
    cdef int j, _pass, n = domain.n
    cdef bint learnt, unknown
    for _pass in range(MOST_PASSES):
        fill(n, INFINITY, work)
        if not offer_rows(domain, point, objective, scale, work, False):
            offer_rows(domain, point, objective, scale, work, True)
        learnt = unknown = False
        for j in range(n):
            if scale[j] == 0 and work[j] < INFINITY:
                scale[j], learnt = clip(work[j], SMALLEST_SIZE, LARGEST_SIZE), True
                if 0 < domain.high[j] - domain.low[j] < scale[j]:
                    scale[j] = domain.high[j] - domain.low[j]
            unknown |= scale[j] == 0
        if not (learnt and unknown):
            return


cdef bint offer_rows(Domain domain, Point point, double objective, const double* scale, double* least,
                     bint seeding) noexcept nogil:
    """With `seeding`, the first row that has no known term gives its columns' ratios. True if a row gave a scale."""
    cdef int i, first = domain.n + domain.linear
    cdef double value, limit
    cdef bint offered = False
    for i in range(domain.n, first if point is None else domain.total - domain.switches):
        value = 0 if i < first else point.c[i - first]
        limit = nearest_limit(value, domain.low[i], domain.high[i])
        if isfinite(limit):
            offered |= offer(domain.n, domain.row(i, NULL if point is None else point.jacobian),
                             max(fabs(limit), fabs(value)), scale, least, seeding)
        if offered and seeding:
            return True
    if point is not None and seeding:
        objective = max_abs(domain.n, point.g)      # a slope may be small by chance, so the steepest sets the factor
    return point is not None and offer(domain.n, point.g, objective, scale, least, False) or offered


cdef bint offer(int n, const double* row, double terms, const double* scale, double* least,
                bint seeding) noexcept nogil:
    cdef int j, count = 0
    cdef double logarithms = 0
    for j in range(n):
        terms += fabs(row[j]) * scale[j]
        if scale[j] == 0 and row[j] != 0:
            count += 1
            logarithms += log(fabs(row[j])) if seeding else 0
    # The unknown share the terms. With none to share nothing gives the common factor, so their geometric mean is 1.
    terms = exp(logarithms / count) if seeding else terms / count
    if not (count and 0 < terms < INFINITY):
        return False
    for j in range(n):
        if scale[j] == 0 and row[j] != 0:
            least[j] = min(least[j], terms / fabs(row[j]))
    return True


cdef double relative_change(int n, const double* x, const double* step, const double* scale) noexcept nogil:
    """With `scale`, a parameter on its way to zero is judged by how small it has become."""
    cdef int j
    cdef double change, worst = 0
    for j in range(n):
        change = fabs(step[j])
        if not change <= worst * fabs(x[j]):
            if change != change:
                return INFINITY
            worst = max(worst, min(change / fabs(x[j]),
                                   VANISHED * (fabs(x[j]) + change) / scale[j] if scale != NULL else INFINITY))
    return worst


cdef class Scales:
    def __cinit__(self, Domain domain not None):
        cdef int n = domain.n
        self.arena, self.domain = Arena(), domain
        self.scale, self.furthest, self.work = self.arena.reals(n), self.arena.reals(n), self.arena.reals(n)
        self.guessed = self.arena.integers(n)

    cdef void begin(self) noexcept nogil:
        cdef int j
        self.any_guessed = False
        for j in range(self.domain.n):
            self.scale[j], self.guessed[j] = fabs(self.domain.origin[j]), self.domain.origin[j] == 0
            self.any_guessed |= self.guessed[j]
        if self.any_guessed and self.domain.linear:
            equilibrate(self.domain, None, 0, self.scale, self.work)    # all that is known before an evaluation
        for j in range(self.domain.n if self.any_guessed else 0):
            self.scale[j] = self.scale[j] or guess_scale(self.domain, j)

    cdef void resume(self) noexcept nogil:
        cdef int j
        for j in range(self.domain.n):
            self.furthest[j] = fabs(self.domain.origin[j])

    cdef void learn(self, Point point, bint at_the_start) noexcept nogil:
        """Take scales from the derivatives where a method begins."""
        cdef int j
        if not self.any_guessed:
            return
        for j in range(self.domain.n):
            if self.guessed[j]:
                self.scale[j] = 0
        equilibrate(self.domain, point, fabs(point.f), self.scale, self.work)
        self.any_guessed = False
        for j in range(self.domain.n):
            if self.guessed[j]:
                self.guessed[j] = self.scale[j] == 0
                self.any_guessed |= self.guessed[j]
                # Later on a slope may be small only because the minimum is near, so it cannot show a large scale.
                if self.guessed[j] or not at_the_start:
                    self.scale[j] = min(self.scale[j] or INFINITY, guess_scale(self.domain, j))

    cdef void visit(self, const double* x) noexcept nogil:
        cdef int j
        for j in range(self.domain.n):
            if self.domain.origin[j] == 0:
                self.furthest[j] = max(self.furthest[j], fabs(x[j]))

    cdef void sizes(self, const double* x, double share, double* out) noexcept nogil:
        cdef int j
        for j in range(self.domain.n):
            out[j] = clip(max(fabs(x[j]), share * self.scale[j]), SMALLEST_SIZE, LARGEST_SIZE)

    cdef bint is_lopsided(self, const double* x, double* sizes) noexcept nogil:
        cdef int j
        self.sizes(x, 1, sizes)
        cdef double largest = max(max_abs(self.domain.n, sizes), 1.0)
        for j in range(self.domain.n):
            if LOPSIDED * min(sizes[j], 1.0) < largest:
                return True
        return False

    cdef double relative_step(self, const double* x, const double* step, bint may_vanish=True) noexcept nogil:
        return relative_change(self.domain.n, x, step, self.furthest if may_vanish else NULL)

    cdef void perturb(self, double* x, double share, int seed) noexcept nogil:
        cdef int j
        cdef double step
        self.sizes(x, 1, self.work)
        for j in range(self.domain.n):
            step = share * self.work[j] * (((j + 1) * GOLDEN + seed * SILVER) % 1 - LEANING)
            step = fabs(step) if x[j] == 0 else step
            x[j] += step if self.domain.low[j] <= x[j] + step <= self.domain.high[j] else -step
        self.domain.project(x)

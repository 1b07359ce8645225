"""The scale of each parameter: the size of its start, or, for a start of zero, how far it must move to matter."""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, exp, fabs, isfinite, log

from nlp_framework.core.domain cimport nearest_limit
from nlp_framework.core.tolerances cimport LARGEST_SIZE, NOISE_MARGIN, SMALLEST_SIZE
from nlp_framework.linalg.dense cimport clip, copy, fill, max_abs
from nlp_framework.linalg.sparse cimport Row

cdef enum:
    # A scale spreads one row further with each pass. Beyond the fewest, passes go on for some milliseconds' worth of
    # entries, and the rest of a longer chain keeps the guess.
    FEWEST_PASSES = 8
    MOST_WORK = 10_000_000

cdef enum:
    # Where scales come from: equalities and rows at or past a limit; all rows and the objective; one row's ratios.
    BINDING_ROWS, ALL_ROWS, RATIOS, SOURCES

# Sizes that differ by more than this, from each other or from 1, are beyond what an unscaled method can bridge.
cdef double LOPSIDED = 1e6
# A column's scale is only an order of magnitude. Within this factor of the guess it shows no other unit, and solvers
# keep the guess, which gives them the published methods' steps.
cdef double NEAR_THE_GUESS = 100
# A slope can be small by chance. So a column's scale above the first number is tested by values, at lengths that grow
# by the second. Each costs a few evaluations, so more than the third many are tested as one.
cdef double DOUBTFUL_SCALE = 1e3, SCALE_RUNG = 100
cdef int MOST_CONFIRMED = 100
# A doubtful scale stands for as long as the objective stays within this share of its tangent.
cdef double STRAIGHT = 0.5
# A parameter on its way to zero has arrived when it is this many times smaller than a change that would be accepted.
cdef double VANISHED = 100
# The golden ratio and the root of 2, less 1: their multiples fall evenly over the unit interval.
cdef double GOLDEN = 0.6180339887, SILVER = 0.4142135624
# A perturbation leans to the positive side, where most models are defined.
cdef double LEANING = 0.4


cdef double guess_scale(Domain domain, int j) noexcept nogil:
    cdef double room = domain.high[j] - domain.low[j]
    return room if 0 < room < 1 else 1


cdef inline bint is_near_the_guess(Domain domain, int j, double scale) noexcept nogil:
    return 1 / NEAR_THE_GUESS < scale / guess_scale(domain, j) < NEAR_THE_GUESS


cdef void equilibrate(Domain domain, Point point, double objective, double* scale, double* work) noexcept nogil:
    """A column's scale is the least move that changes some row by as much as its known terms.

    Each pass takes the first of the sources that offers anything. The objective comes after the rows that bind, since
    its zero is arbitrary.
    """
    cdef int j, source, _pass, n = domain.n
    cdef bint unknown = True
    for _pass in range(max(FEWEST_PASSES, MOST_WORK // (<long long>n * (1 + domain.total - n)))):
        fill(n, INFINITY, work)
        for source in range(SOURCES if unknown else 0):
            if offer_rows(domain, point, objective, scale, work, source):
                break
        else:
            return
        unknown = False
        for j in range(n):
            if scale[j] == 0 and work[j] < INFINITY:
                scale[j] = clip(work[j], SMALLEST_SIZE, LARGEST_SIZE)
                if 0 < domain.high[j] - domain.low[j] < scale[j]:
                    scale[j] = domain.high[j] - domain.low[j]
            unknown |= scale[j] == 0


cdef bint offer_rows(Domain domain, Point point, double objective, const double* scale, double* least,
                     int source) noexcept nogil:
    cdef int i, first = domain.n + domain.linear
    cdef double value, limit
    cdef bint offered = False
    for i in range(domain.n, first if point is None else domain.total - domain.switches):
        value = domain.value(i, domain.origin, NULL) if point is None else domain.value(i, point.x, point.c)
        limit = nearest_limit(value, domain.low[i], domain.high[i])
        if isfinite(limit) and (source != BINDING_ROWS or not domain.low[i] < value < domain.high[i]):
            offered |= offer(domain.row(i, NULL if point is None else point.entries),
                             max(fabs(limit), fabs(value) if i >= first else 0), scale, least, source == RATIOS)
        if offered and source == RATIOS:
            return True
    if point is None or source == BINDING_ROWS:
        return offered
    if source == RATIOS:
        objective = max_abs(domain.n, point.g)      # a slope may be small by chance, so the steepest sets the factor
    return offer(Row(domain.n, NULL, point.g), objective, scale, least, False) or offered


cdef bint offer(Row row, double constant, const double* scale, double* least, bint ratios) noexcept nogil:
    """The unknown share the constant, or match the largest known term. So a chain neither grows nor shrinks them.

    A row without an index has every column.
    """
    cdef int j, k, count = 0
    cdef double terms = 0, logarithms = 0
    for k in range(row.count):
        j = row.index[k] if row.index != NULL else k
        terms = max(terms, fabs(row.entries[k]) * scale[j])
        if scale[j] == 0 and row.entries[k] != 0:
            count += 1
            logarithms += log(fabs(row.entries[k])) if ratios else 0
    if not count:
        return False
    # With no term at all, nothing gives the common factor, so the geometric mean of the scales is 1.
    terms = exp(logarithms / count) if ratios else max(terms, constant / count)
    if not 0 < terms < INFINITY:
        return False
    count = 0
    for k in range(row.count):
        j = row.index[k] if row.index != NULL else k
        if scale[j] == 0 and terms / fabs(row.entries[k]) < INFINITY:
            least[j] = min(least[j], terms / fabs(row.entries[k]))
            count += 1
    return count


cdef inline bint is_doubtful(Domain domain, const double* scale, int j) noexcept nogil:
    return domain.origin[j] == 0 and scale[j] > DOUBTFUL_SCALE


cdef void confirm_scales(Domain domain, Evaluator evaluator, Point point, Point trial, const double* scale,
                         double* longest, Incumbent incumbent) noexcept nogil:
    cdef int j, first, count = 0, n = domain.n
    cdef double length
    cdef bint defined
    for j in range(n):
        count += is_doubtful(domain, scale, j)
    cdef int together = 1 if count <= MOST_CONFIRMED else n
    for first in range(n // together if count else 0):
        length = 1
        while move_doubtful(domain, point, trial, scale, first, first + together, length):
            defined = evaluator.fill_values(trial)
            if defined and incumbent is not None:
                incumbent.offer(trial, NULL)
            if not defined or bends(domain, point, trial, incumbent is not None):
                for j in range(first, first + together):
                    if is_doubtful(domain, scale, j) and SCALE_RUNG * length < scale[j]:
                        longest[j] = length
                break
            length *= SCALE_RUNG


cdef bint move_doubtful(Domain domain, Point point, Point trial, const double* scale, int first, int end,
                        double length) noexcept nogil:
    """Each of these whose scale is still far longer, to its roomier side. False if there is none."""
    cdef int j
    cdef bint moved = False
    for j in range(first, end):
        if is_doubtful(domain, scale, j) and SCALE_RUNG * length < scale[j]:
            if not moved:
                copy(domain.n, point.x, trial.x)
            moved = True
            trial.x[j] = point.x[j] + (length if domain.high[j] - point.x[j] >= point.x[j] - domain.low[j] else -length)
    if moved:
        domain.project(trial.x)
    return moved


cdef bint bends(Domain domain, Point point, Point trial, bint on_level_ground) noexcept nogil:
    """Whether the objective leaves its tangent, or a nonlinear row does so by more than the size of its terms."""
    cdef int i, k, first = domain.n + domain.linear
    cdef double terms, tangent = 0
    cdef Row row
    for k in range(domain.n):
        tangent += (trial.x[k] - point.x[k]) * point.g[k]
    if (tangent != 0 or on_level_ground) and not fabs(trial.f - point.f - tangent) <= STRAIGHT * fabs(tangent) + (
            NOISE_MARGIN * DBL_EPSILON * fabs(point.f)):
        return True
    for i in range(domain.nonlinear - domain.switches):
        row, tangent = domain.row(first + i, point.entries), 0
        for k in range(row.count):
            tangent += (trial.x[row.index[k]] - point.x[row.index[k]]) * row.entries[k]
        terms = fabs(point.c[i]) + fabs(nearest_limit(point.c[i], domain.low[first + i], domain.high[first + i]))
        if terms > 0 and fabs(trial.c[i] - point.c[i] - tangent) > terms + fabs(tangent):
            return True
    return False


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
            if self.guessed[j] and (self.scale[j] == 0 or is_near_the_guess(self.domain, j, self.scale[j])):
                self.scale[j] = guess_scale(self.domain, j)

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
                if is_near_the_guess(self.domain, j, self.scale[j]):
                    self.scale[j] = guess_scale(self.domain, j)
                elif self.guessed[j] or not at_the_start:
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

"""How much lower the objective is at a trial point, once that is feasible and its noise is allowed for."""

from libc.float cimport DBL_EPSILON
from libc.math cimport NAN, fabs

from nlp_framework.core.domain cimport excess
from nlp_framework.linalg.dense cimport copy, equal, fill
from nlp_framework.verdict.feasibility cimport Site
from nlp_framework.verdict.thresholds cimport MOST_DENSE, NOISE_FACTOR

# Within this many sizes of zero the noise is taken to be less than the second many times that at the site.
cdef double NEARBY = 16, FAR_ABOVE = 1e6
# Restoring a sparse problem's trial takes factorisations. A decrease of fewer levels than this could fail no point.
cdef double WORTH_RESTORING = 50

cdef enum:
    # No further direction is begun after this many trials: about what a quasi-Newton solve takes. The combinations,
    # which stand for all directions, come first. A formula's trials are so cheap that it gets several times as many.
    BASE_TRIALS = 200
    TRIALS_PER_PARAMETER = 10
    FORMULA_BONUS = 8
    SPARSE_TRIALS = 40      # a sparse solve takes about as many evaluations, and its factor has seen every direction


cdef class Probe(Ladder):
    def __cinit__(self, Site site, Multipliers multipliers not None):
        self.multipliers, self.restoration = multipliers, Restoration(site)
        self.kept = self.arena.integers(site.n)

    cdef void begin(self) noexcept nogil:
        self.decrease, self.closing, self.sliding = 0, False, -1
        self.restoration.begin()

    cdef bint is_spent(self) noexcept nogil:
        cdef int budget = BASE_TRIALS + TRIALS_PER_PARAMETER * min(self.n, MOST_DENSE)
        if self.site.is_sparse:
            return self.site.evaluator.halted() or self.restoration.trials > SPARSE_TRIALS
        return self.site.evaluator.halted() or self.restoration.trials > budget * (
            1 if self.site.evaluator.calls_python else FORMULA_BONUS)

    cdef void hold(self, bint closing) noexcept nogil:
        cdef int i, k
        self.release_all()
        self.closing = closing
        for k in range(self.multipliers.count):
            i = self.multipliers.members[k]
            if self.multipliers.values[i] != 0 or self.multipliers.is_equality(i):
                self.restoration.targets[i] = self.site.values[i] if not closing else (
                    self.site.domain.low[i] if self.multipliers.values[i] > 0 else self.site.domain.high[i])

    cdef void release(self, int constraint) noexcept nogil:
        self.restoration.targets[constraint] = NAN

    cdef void release_all(self) noexcept nogil:
        self.closing, self.sliding = False, -1
        fill(self.site.domain.total, NAN, self.restoration.targets)

    cdef double measure(self) noexcept nogil:
        cdef int j
        for j in range(self.n if self.closing else 0):
            if self.restoration.targets[j] == self.restoration.targets[j]:
                self.x[j] = self.restoration.targets[j]
        if not self.closing and equal(self.n, self.x, self.site.point.x):
            return 0
        if not self.restoration.evaluate(self.x):
            return NAN
        if self.sliding >= 0:
            self.restoration.targets[self.sliding] = self.restoration.values[self.sliding]
        cdef double plain = self.site.point.f - self.restoration.point.f, change = self.corrected()
        if not self.restoration.is_met(True):
            if plain > max(change, self.level) and not self.closing and self.restoration.is_met(False):
                change = plain
            elif change < -self.level and not self.site.domain.switches:
                return change   # the Lagrangian rises, and restoring would change that only in the third order
            elif self.site.is_sparse and not self.site.domain.switches and (
                    change <= max(WORTH_RESTORING * self.level, self.decrease)):
                return min(change, self.level)
            elif self.restore():
                change = self.corrected()
                copy(self.n, self.restoration.point.x, self.x)
            else:
                return NAN
        return 0 if change > max(self.level, self.decrease) and self.is_lost_in_noise(change) else change

    cdef bint restore(self) noexcept nogil:
        """A bound that the trial has left stays left, if the other parameters can do the restoring."""
        cdef int j, k, count = 0
        cdef double* targets = self.restoration.targets
        for j in range(self.n):
            if self.multipliers.active[j] and targets[j] != targets[j] and self.x[j] != self.site.point.x[j]:
                targets[j], self.kept[count] = self.x[j], j
                count += 1
        cdef bint restored = self.restoration.restore(self.site.sizes)
        for k in range(count):
            targets[self.kept[k]] = NAN
        return restored or count > 0 and self.restoration.evaluate(self.x) and self.restoration.restore(self.site.sizes)

    cdef bint is_lost_in_noise(self, double change) noexcept nogil:
        """Further out the terms may be far larger, and their rounding with them."""
        cdef int i, first = self.n + self.site.domain.linear
        cdef bint nearby = self.site.length(self.x) <= NEARBY
        if self.site.evaluator.calls_python and nearby and (self.descending or change > FAR_ABOVE * self.level):
            return False    # a table of differences is expensive
        self.site.evaluator.measure_noise(self.x)
        cdef const double* noises = self.site.evaluator.noise
        cdef double noise = noises[0]
        for i in range(self.n, self.site.domain.total):
            if self.multipliers.values[i] != 0:
                noise += fabs(self.multipliers.values[i]) * ((noises[1 + i - first] if i >= first else 0) + (
                    DBL_EPSILON * self.site.domain.reach(i, self.x, self.site.point.entries)))
        return change <= NOISE_FACTOR * noise

    cdef double corrected(self) noexcept nogil:
        """The decrease, less what the trial owes to being off its targets or over a limit."""
        cdef int i
        cdef double weight, value, low, high, change = self.site.point.f - self.restoration.point.f
        for i in range(self.n, self.site.domain.total):
            weight, value = self.multipliers.values[i], self.restoration.values[i]
            if weight != 0 and self.restoration.targets[i] == self.restoration.targets[i]:
                change += weight * (value - self.restoration.targets[i])
            elif weight != 0 and i < self.site.domain.total - self.site.domain.switches:
                low, high = self.site.domain.low[i], self.site.domain.high[i]
                change -= fabs(weight) * max(0.0, excess(value, low, high) - excess(self.site.values[i], low, high))
        return change

"""The witness that an objective has no lower limit.

It is a path of feasible points, ten times further out or nearer a pole at each step, along which the objective keeps
decreasing by amounts that do not die away, until the arithmetic itself gives out.
"""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, floor, isfinite, log10, pow

from nlp_framework.core.domain cimport nearest_limit
from nlp_framework.core.evaluator cimport GRADIENT
from nlp_framework.core.tolerances cimport NOISE_MARGIN, ROUNDED_VIOLATION, SMALLEST_SIZE, SQRT_OVERFLOW_GUARD
from nlp_framework.linalg.dense cimport copy, equal, fill
from nlp_framework.linalg.scatter cimport scatter
from nlp_framework.linalg.sparse cimport Row

cdef enum:
    STEADY_DECADES = 6      # the last so many must show no dying away: a transient rarely lasts through more
    MOST_STEPS = 1000       # more than there are decades of numbers: the constraints have brought the path to rest
    MOST_DYING = 12         # steps after which a path that is still dying away is given up
    LONGEST_STRIDE = 8      # decades: a dozen such steps reach the horizon
    MOST_HALVINGS = 8       # of a stride, on the way up to an overflow
    ROUGHNESS_SAMPLES = 3   # so that one value that is near by chance does not pass for smoothness
    STRIDE_GROWTH = 2       # once the gain has been steady for so many times the decades that a witness needs

cdef enum:
    # The kinds of runaway, as bits.
    OUTWARD = 1
    INWARD = 2

# From one decade to the next.
cdef double DECADE = 10
# A decade must gain this share of the one before. A logarithm gains the same in each, and x^-0.005 already less.
cdef double STEADY = 0.99
# The path ends this many times further out, or nearer, than the scale: squares and cubes are still finite there.
cdef double HORIZON = 1e100
# A parameter has run away, or into a bound, once its distance has changed by this factor since the start.
cdef double RUNAWAY = 30
# It keeps up with another if it has gone this share of its decades, as x does with x^2.
cdef double KEEPS_UP = 0.5
# A path leads outward if some distance has grown by this factor along it: the constraints may have held it back.
cdef double GONE_FAR = 1e5
# A nonlinear row follows its tangent over this share of the way gone. Where it is flat, that gives no more play.
cdef double TANGENT_HOLDS = 1e-3
# The roughness of the objective is sampled this many last bits away.
cdef double LAST_BITS = 4
# Sparse factorisations that may go on steps that cannot be made feasible: a few solves' worth, or for a small problem
# as many as factor so many rows in all.
cdef double MOST_WASTED = 100, MOST_WASTED_ROWS = 3e5


cdef class Descent:
    def __cinit__(self, Restoration restoration not None):
        cdef int n = restoration.site.n
        self.arena, self.restoration, self.site, self.n = Arena(), restoration, restoration.site, n
        self.anchor, self.power, self.least = self.arena.reals(n), self.arena.reals(n), self.arena.reals(n)
        self.x, self.trial, self.play = self.arena.reals(n), self.arena.reals(n), self.arena.reals(n)
        self.first = self.arena.reals(n)

    cdef bint has_no_end(self, const double* behind) noexcept nogil:
        return (self.has_runaway_path() or behind != NULL and self.aim_along(behind) and self.walk(0)
                or self.aim_along(self.site.start.x) and self.walk(0))

    cdef bint has_runaway_path(self) noexcept nogil:
        """The run may have gone to the end of the path itself, so each is also walked from its beginning."""
        cdef int kinds
        self.restoration.begin()
        self.wasted = 0
        for kinds in range(OUTWARD | INWARD, 0, -1):
            if self.is_spent() or not self.aim_at_runaways(kinds):
                continue
            if self.walk(0) or self.aim_at_runaways(kinds) and self.walk(self.decades_gone(False)):
                return True
            if self.site.point.nonlinear and self.aim_at_runaways(kinds) and self.walk(self.decades_gone(True)):
                return True
            if self.aim_at_runaways(kinds) and self.drop_stragglers() and self.walk(self.decades_gone(False)):
                return True
        return False

    cdef inline bint is_spent(self) noexcept nogil:
        return self.wasted > max(MOST_WASTED, MOST_WASTED_ROWS / self.n)

    cdef double decades_gone(self, bint curved) noexcept nogil:
        """By the parameter that has gone the fewest. With `curved` the others keep their own pace, as on y = x^2."""
        cdef int j
        cdef double before, fewest = INFINITY
        for j in range(self.n):
            before = max(fabs(self.site.start.x[j] - self.anchor[j]), self.site.scale[j] * (self.power[j] > 0))
            self.play[j] = log10(fabs(self.site.point.x[j] - self.anchor[j])) - log10(before)
            if self.power[j] != 0:
                fewest = min(fewest, fabs(self.play[j]))
        for j in range(self.n if curved else 0):
            self.power[j] = self.play[j] / fewest if self.power[j] != 0 else 0
        return floor(fewest)

    cdef bint drop_stragglers(self) noexcept nogil:
        """A parameter may have come near zero by chance. False if all have kept up with the furthest."""
        cdef int j
        cdef double most = 0
        cdef bint dropped = False
        self.decades_gone(False)
        for j in range(self.n):
            most = max(most, fabs(self.play[j])) if self.power[j] != 0 else most
        for j in range(self.n):
            if self.power[j] != 0 and fabs(self.play[j]) < KEEPS_UP * most:
                self.power[j], dropped = 0, True
        return dropped

    cdef bint aim_along(self, const double* behind) noexcept nogil:
        cdef int j
        for j in range(self.n):
            self.anchor[j], self.power[j] = behind[j], behind[j] != self.site.point.x[j]
        return not equal(self.n, behind, self.site.point.x)

    cdef bint aim_at_runaways(self, int kinds) noexcept nogil:
        """Go on with the parameters that have run far out, or nearly into a bound or zero. False if none has."""
        cdef int j
        cdef double x, start, end
        cdef int found = 0
        for j in range(self.n):
            x, start = self.site.point.x[j], self.site.start.x[j]
            end = nearest_limit(x, self.site.domain.low[j], self.site.domain.high[j])
            end = end if RUNAWAY * fabs(x - end) < fabs(start - end) < INFINITY else 0
            self.anchor[j], self.power[j] = start, 0
            if kinds & INWARD and 0 < RUNAWAY * fabs(x - end) < fabs(start - end):
                self.anchor[j], self.power[j], found = end, -1, found | INWARD
            elif kinds & OUTWARD and fabs(x - start) > RUNAWAY * max(fabs(start), self.site.scale[j]):
                self.power[j], found = 1, found | OUTWARD
        return found == kinds

    cdef bint walk(self, double behind) noexcept nogil:
        """From so many decades behind the site. Until it is reached, whatever happens only restarts the count."""
        cdef int halvings = 0, dying = 0, steps = 0
        cdef double gain, taken, earlier = 0, steady = 0, stride = 1
        copy(self.n, self.site.point.x, self.x)
        self.f = self.site.point.f
        if behind > 0:
            if not self.step(-behind):
                return False
            copy(self.n, self.trial, self.x)
            self.f = self.trial_f
        copy(self.n, self.x, self.first)
        while not (self.is_at_horizon() and (steady >= STEADY_DECADES or behind <= 0)):
            steps += 1
            if steps > MOST_STEPS:
                return False
            if not self.step(stride):
                if self.restoration.point.f == -INFINITY or self.f < -SQRT_OVERFLOW_GUARD:
                    steady = steady if earlier < SQRT_OVERFLOW_GUARD else INFINITY      # as of an exponential
                    break
                if self.has_reached_anchor():
                    break
                halvings, stride = halvings + 1, stride / 2
                if halvings > MOST_HALVINGS or self.is_spent():
                    return False
                continue
            gain, taken = (self.f - self.trial_f) / stride, stride
            if gain > 0 and gain >= STEADY * earlier:
                steady += stride
            elif steady >= STEADY_DECADES and max(earlier, earlier - gain) * stride * (1 - STEADY) <= (
                    NOISE_MARGIN * self.roughness()):
                break   # rounding hides whatever comes next
            elif behind > 0 or gain > 0 and dying < MOST_DYING:
                steady, dying, stride = 0, dying + (behind <= 0), 1
            else:
                return False
            self.accept(taken)
            earlier, behind = gain, behind - taken
            if steady >= STEADY_DECADES > steady - stride and not gain > NOISE_MARGIN * self.roughness():
                return False
            if steady >= STRIDE_GROWTH * STEADY_DECADES and not halvings:
                stride = min(STRIDE_GROWTH * stride, LONGEST_STRIDE)
        return steady >= STEADY_DECADES and self.is_open_ended(steady == INFINITY)

    cdef bint step(self, double decades) noexcept nogil:
        """Leave in `trial` the feasible point so many decades on, with its values in the restoration's point."""
        cdef int j
        for j in range(self.n):
            self.trial[j] = self.x[j]
            if self.power[j] != 0:
                self.trial[j] = self.anchor[j] + (self.x[j] - self.anchor[j]) * pow(DECADE, decades * self.power[j])
            self.least[j] = SMALLEST_SIZE if self.power[j] < 0 else self.site.scale[j]
        self.site.domain.project(self.trial)
        cdef int before = self.restoration.factorisations()
        if not (self.restoration.evaluate(self.trial) and self.restoration.restore(self.least)):
            self.wasted += self.restoration.factorisations() - before
            return False
        copy(self.n, self.restoration.point.x, self.trial)
        self.trial_f = self.restoration.point.f
        return True

    cdef void accept(self, double decades) noexcept nogil:
        """Where the constraints have bent the path, as y = x^2 does, it keeps its new course."""
        cdef int j
        cdef double ratio
        for j in range(self.n if self.site.point.nonlinear else 0):
            ratio = (self.trial[j] - self.anchor[j]) / (self.x[j] - self.anchor[j])
            if 0 < ratio < INFINITY and (self.power[j] != 0 or ratio * ratio > RUNAWAY):
                self.power[j] = log10(ratio) / decades
        copy(self.n, self.trial, self.x)
        self.f = self.trial_f

    cdef bint is_at_horizon(self) noexcept nogil:
        cdef int j
        cdef double share
        for j in range(self.n):
            share = fabs(self.x[j] - self.anchor[j]) / self.site.scale[j]
            if self.power[j] > 0 and share > HORIZON or self.power[j] < 0 and share * HORIZON < 1:
                return True
        return False

    cdef bint has_reached_anchor(self) noexcept nogil:
        """Whether rounding has put the trial on the pole itself."""
        cdef int j
        for j in range(self.n):
            if self.power[j] < 0 and self.trial[j] == self.anchor[j]:
                return True
        return False

    cdef bint is_open_ended(self, bint exploded) noexcept nogil:
        """No bound stands further along the path, and if it only leads inward, the value at its end is not finite."""
        cdef int j
        cdef double bound
        cdef bint outward = False
        for j in range(self.n):
            bound = self.site.domain.high[j] if self.x[j] > self.anchor[j] else self.site.domain.low[j]
            if self.power[j] > 0 and self.x[j] != bound:
                if isfinite(bound):
                    return False
                outward |= exploded or fabs(self.x[j] - self.anchor[j]) > GONE_FAR * fabs(
                    self.first[j] - self.anchor[j])
            self.trial[j] = self.anchor[j] if self.power[j] < 0 else self.x[j]
        self.site.domain.project(self.trial)
        return outward or not self.site.evaluator.values(self.trial)

    cdef double roughness(self) noexcept nogil:
        """What the last bits of the trial's parameters, and the rounding that its rows allow, do to the objective."""
        cdef int j, seed
        cdef double worst = DBL_EPSILON * fabs(self.trial_f)
        if not self.find_play(self.play):
            return INFINITY
        for seed in range(ROUGHNESS_SAMPLES):
            for j in range(self.n):
                self.least[j] = self.trial[j] + scatter(j, seed) * self.play[j]
            self.site.domain.project(self.least)
            if not self.site.evaluator.values(self.least):
                return INFINITY
            worst = max(worst, fabs(self.site.evaluator.objective[self.site.evaluator.slot] - self.trial_f))
        return worst

    cdef bint find_play(self, double* play) noexcept nogil:
        """How far each parameter can move before the tightest row that is at a limit notices."""
        cdef int i, j, k
        cdef double value, allowed
        cdef Row row
        cdef const double* entries = self.restoration.point.entries
        if self.site.point.nonlinear and not self.site.evaluator.fill_derivatives(self.restoration.point, GRADIENT):
            return False
        fill(self.n, INFINITY, play)
        for i in range(self.n, self.site.domain.total):
            value, row = self.restoration.values[i], self.site.domain.row(i, entries)
            allowed = ROUNDED_VIOLATION * self.site.domain.terms(i, value, self.trial, NULL, entries)
            if min(value - self.site.domain.low[i], self.site.domain.high[i] - value) <= allowed:
                for k in range(row.count):
                    j = row.index[k]
                    play[j] = min(play[j], allowed / fabs(row.entries[k])) if row.entries[k] != 0 else play[j]
                    if i >= self.n + self.site.domain.linear and play[j] < INFINITY:
                        play[j] = min(play[j], TANGENT_HOLDS * fabs(self.trial[j] - self.anchor[j]))
        for j in range(self.n):
            if play[j] == INFINITY or self.power[j] < 0:    # restoring moves an inward one only by a share of itself
                play[j] = 0
            play[j] = max(play[j], LAST_BITS * DBL_EPSILON * fabs(self.trial[j]))
        return True

"""The filter line search of Waechter and Biegler (2006), sections 2.3, 2.4 and 3.2."""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport fabs, pow, sqrt

from nlp_framework.linalg.dense cimport axpy, copy, fill, scale
from nlp_framework.numerics.acceptance cimport is_lost_in_noise
from nlp_framework.numerics.barrier cimport LEAST_LEFT

cdef double THETA_MARGIN = 1e-5, VALUE_MARGIN = 1e-8    # gamma_theta and gamma_phi (18)
cdef double THETA_POWER = 1.1, SLOPE_POWER = 2.3        # s_theta and s_phi (19)
cdef double ARMIJO = 1e-8                               # eta_phi (20)
cdef double SMALL_THETA = 1e-4, MOST_THETA = 1e4        # shares of the first violation, or of 1 (21)
cdef double MOST_RISE = 1e6                             # times the barrier function, or 1: no violation is worth that
cdef double SHORTEST_MARGIN = 0.05                      # gamma_alpha (23)
cdef double CORRECTION_GAIN = 0.99                      # kappa_soc
cdef double ERROR_GAIN = 0.999                          # kappa_F, section 3.3
cdef double RESTORED_SHARE = 0.9                        # kappa_resto, of the violation
cdef double SHARPEST = 1e-8                             # a step leaves this share of a slack, however small mu is
cdef double TINY_STEP = 10 * DBL_EPSILON                # relative; section 3.9
cdef double SUM_ROUNDING = 10 * DBL_EPSILON             # of the barrier function's terms; section 3.10
# The rows' rounding counts by their multipliers once theta is within this many times it. Until then those may be wild,
# and it counts for no more than the second share of the objective.
cdef double NEARLY_FEASIBLE = 1e3, MOST_WORTH = 1e-12

cdef enum:
    MOST_CORRECTIONS = 4    # p_max
    # The filter is emptied after it has shortened so many steps running, but no more often than the second number.
    MOST_BLOCKINGS = 5
    MOST_RESETS = 5
    # After so many shortened steps running, the watchdog takes up to the second many whole ones on trust.
    MOST_SHORTENED = 10
    MOST_TRUSTED = 3


cdef bint passes(const Filter* pairs, double theta, double value) noexcept nogil:
    cdef int k
    for k in range(pairs.size):
        if theta > pairs.theta[k] and value > pairs.value[k]:
            return False
    return True


cdef void augment(Filter* pairs, double theta, double value) noexcept nogil:
    cdef int k, kept = 0
    for k in range(pairs.size == FILTER_SIZE, pairs.size):
        if pairs.theta[k] < theta or pairs.value[k] < value:
            pairs.theta[kept], pairs.value[kept] = pairs.theta[k], pairs.value[k]
            kept += 1
    pairs.theta[kept], pairs.value[kept], pairs.size = theta, value, kept + 1


@cython.final
cdef class FilterSearch:
    def __cinit__(self, Barrier barrier not None, PrimalDual equations not None):
        self.arena, self.barrier, self.equations = Arena(), barrier, equations
        self.missed = self.arena.reals(barrier.m)

    cdef void begin(self) noexcept nogil:
        self.small_theta = SMALL_THETA * max(1.0, self.barrier.now.theta)
        self.most_theta = MOST_THETA * max(1.0, self.barrier.now.theta)
        self.resets = self.length = self.dual_length = self.centring = 0
        self.clear()

    cdef void clear(self) noexcept nogil:
        self.pairs.size = self.blockings = self.shortened = self.watching = 0
        self.blind = False

    cdef double measure_noise(self) noexcept nogil:
        cdef double worth, cost = fabs(self.barrier.now.cost), roughness = self.equations.roughness
        self.theta_noise = self.barrier.problem.rounding(self.barrier.now.point, self.barrier.now.y, &worth)
        if not self.barrier.now.theta <= NEARLY_FEASIBLE * self.theta_noise:
            worth = min(worth, MOST_WORTH * cost)
        if not self.barrier.elastic:
            worth += self.barrier.problem.objective * self.barrier.run.noise() + roughness + sqrt(
                roughness * cost / max(1, self.equations.further.rows))
        self.noise = 2 * worth + SUM_ROUNDING * (cost + self.barrier.mu * fabs(self.barrier.now.repulsion))
        return worth + DBL_EPSILON * cost

    cdef bint aim(self) noexcept nogil:
        fill(self.barrier.sides, self.barrier.mu, self.equations.targets)
        if not self.equations.solve(self.barrier, self.barrier.now.h, self.barrier.mu, False):
            return False
        self.look_along()
        return True

    cdef void look_along(self) noexcept nogil:
        cdef int j
        cdef double* w = self.barrier.now.w
        self.share, self.blocked = max(min(LEAST_LEFT, max(self.barrier.mu, self.centring)), SHARPEST), False
        self.theta, self.start = self.barrier.now.theta, self.barrier.value(self.barrier.now)
        self.slope = self.barrier.slope()
        self.blind = fabs(self.slope) <= self.noise and is_lost_in_noise(self.barrier.now.theta, self.theta_noise)
        for j in range(self.barrier.count):
            if fabs(self.barrier.dw[j]) > TINY_STEP * fabs(w[j]):
                return
        self.blind = True

    cdef bint try_whole(self) noexcept nogil:
        self.look_along()
        cdef double length = self.barrier.primal_reach(self.share)
        return self.barrier.try_step(length) and self.is_acceptable(length) and self.accept(length, length)

    cdef bint search(self) noexcept nogil:
        if not self.aim():
            return False
        if self.watching or self.shortened >= MOST_SHORTENED:
            if self.watch():
                return True
            self.shortened = self.watching = 0
            if not (self.equations.factor(self.barrier) and self.aim()):
                return False
        return self.backtrack()

    cdef bint equip(self) noexcept with gil:
        try:
            self.kept = BarrierPoint(self.barrier)
        except BaseException as error:
            self.barrier.run.watch.keep_error(error)
        return self.kept is not None

    cdef bint watch(self) noexcept nogil:
        """Whole steps, judged against the point where they began. If none passes, go back there."""
        cdef double length = self.barrier.primal_reach(self.share)
        if not self.watching:
            if self.kept is None and not self.equip():
                return False
            self.kept.assign(self.barrier.now, self.barrier)
            self.kept_slope, self.kept_length = self.slope, length
        self.theta, self.start, self.slope = self.kept.theta, self.barrier.value(self.kept), self.kept_slope
        self.watching += 1
        if not self.barrier.try_step(length):
            pass
        elif self.is_acceptable(self.kept_length):
            self.shortened = self.watching = 0
            if self.accept(length, self.kept_length):
                return True
        elif self.watching <= MOST_TRUSTED and self.move(length, self.barrier.dual_reach(self.share)):
            return True
        self.barrier.now.assign(self.kept, self.barrier)
        self.barrier.linearise()
        return False

    cdef bint backtrack(self) noexcept nogil:
        cdef double first = self.barrier.primal_reach(self.share), length = first, shortest = self.shortest()
        while (length == first or length > shortest) and self.barrier.run.running():
            if not self.barrier.try_step(length):
                pass
            elif self.is_acceptable(length):
                if self.accept(length, length):
                    self.shortened = self.shortened + 1 if length < first else 0
                    return True
            elif length == first and self.barrier.trial.theta >= self.barrier.now.theta and (
                    not is_lost_in_noise(self.barrier.trial.theta, self.theta_noise)):
                if self.correct(first):
                    self.shortened = 0
                    return True
                if not self.aim():
                    return False
            length /= 2
        return False

    cdef double shortest(self) noexcept nogil:
        cdef double theta = self.theta, length = THETA_MARGIN
        if self.slope < 0:
            length = min(length, VALUE_MARGIN * theta / -self.slope)
        if self.slope < 0 and theta <= self.small_theta:
            length = min(length, pow(theta, THETA_POWER) / pow(-self.slope, SLOPE_POWER))
        return max(SHORTEST_MARGIN * length, DBL_EPSILON)

    cdef bint is_switched(self, double length) noexcept nogil:
        """Whether the step promises so much for the barrier function that it is judged by that alone (19)."""
        return self.slope < 0 and length * pow(-self.slope, SLOPE_POWER) > pow(self.theta, THETA_POWER)

    cdef bint is_acceptable(self, double length) noexcept nogil:
        cdef double theta = self.barrier.trial.theta, value = self.barrier.value(self.barrier.trial)
        cdef double before = self.theta, rise = value - self.start - self.noise
        if self.blind and is_lost_in_noise(rise, self.noise) and is_lost_in_noise(theta - before, self.theta_noise):
            return True
        cdef bint gains
        if before <= self.small_theta and self.is_switched(length):
            gains = rise <= ARMIJO * length * self.slope
        else:
            gains = theta < (1 - THETA_MARGIN) * before or rise <= -VALUE_MARGIN * before
        if theta > self.most_theta or rise > MOST_RISE * max(fabs(self.start), 1.0) or not gains:
            self.blocked = False
            return False
        gains = passes(&self.pairs, theta - self.theta_noise, value - self.noise)
        self.blocked |= not gains
        return gains

    cdef bint correct(self, double first) noexcept nogil:
        """Second-order corrections: the step again, with what the rows missed by added to them (27)."""
        cdef int _count, m = self.barrier.m
        cdef double length = first, theta = self.barrier.trial.theta
        copy(m, self.barrier.now.h, self.missed)
        for _count in range(MOST_CORRECTIONS):
            scale(m, length, self.missed)
            axpy(m, 1, self.barrier.trial.h, self.missed)
            if not self.equations.solve(self.barrier, self.missed, self.barrier.mu, False):
                return False
            length = self.barrier.primal_reach(self.share)
            if not self.barrier.try_step(length):
                return False
            if self.is_acceptable(first):
                return self.accept(length, first)
            if self.barrier.trial.theta > CORRECTION_GAIN * theta:
                return False
            theta = self.barrier.trial.theta
        return False

    cdef bint accept(self, double length, double tested) noexcept nogil:
        cdef double theta = self.theta, rise = self.barrier.value(self.barrier.trial) - self.start
        if not self.move(length, self.barrier.dual_reach(self.share)):
            return False
        if not (self.blind or self.is_switched(tested) and rise - self.noise <= ARMIJO * tested * self.slope):
            augment(&self.pairs, (1 - THETA_MARGIN) * theta, self.start - VALUE_MARGIN * theta)
        self.blockings = self.blockings + 1 if self.blocked else 0
        if self.blockings >= MOST_BLOCKINGS and self.resets < MOST_RESETS:
            self.resets += 1
            self.pairs.size = self.blockings = 0
        return True

    cdef bint move(self, double length, double dual_length) noexcept nogil:
        if not self.barrier.run.differentiate(self.barrier.trial.point):
            return False
        self.length, self.dual_length = length, dual_length
        self.barrier.step_multipliers(length, dual_length)
        self.barrier.now.swap(self.barrier.trial)
        self.barrier.linearise()
        return True

    cdef bint reduce_error(self) noexcept nogil:
        cdef double error = self.barrier.error(self.barrier.mu)
        if not self.aim():
            return False
        cdef double length = min(self.barrier.primal_reach(self.share), self.barrier.dual_reach(self.share))
        if not (self.barrier.try_step(length) and self.barrier.trial.theta <= self.most_theta
                and self.move(length, length)):
            return False
        if self.barrier.error(self.barrier.mu) <= ERROR_GAIN * error:
            return True
        self.barrier.now.swap(self.barrier.trial)
        self.barrier.linearise()
        return False

    cdef void bar_iterate(self) noexcept nogil:
        cdef double theta = self.barrier.now.theta
        augment(&self.pairs, (1 - THETA_MARGIN) * theta, self.barrier.value(self.barrier.now) - VALUE_MARGIN * theta)

    cdef bint has_lowered_violation(self) noexcept nogil:
        return self.barrier.trial.theta <= RESTORED_SHARE * self.barrier.now.theta or (
            self.barrier.problem.is_feasible(self.barrier.trial.point, 1))

    cdef bint is_restored(self) noexcept nogil:
        cdef double theta = self.barrier.trial.theta
        return theta <= RESTORED_SHARE * self.barrier.now.theta and passes(
            &self.pairs, theta, self.barrier.value(self.barrier.trial))

"""The filter line search of Waechter and Biegler (2006), sections 2.3, 2.4 and 3.2."""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport fabs, pow

from nlp_framework.linalg.dense cimport axpy, copy, fill, scale
from nlp_framework.numerics.acceptance cimport is_lost_in_noise

cdef double THETA_MARGIN = 1e-5, VALUE_MARGIN = 1e-8    # gamma_theta and gamma_phi (18)
cdef double THETA_POWER = 1.1, SLOPE_POWER = 2.3        # s_theta and s_phi (19)
cdef double ARMIJO = 1e-8                               # eta_phi (20)
cdef double SMALL_THETA = 1e-4, MOST_THETA = 1e4        # shares of the first violation, or of 1 (21)
cdef double SHORTEST_MARGIN = 0.05                      # gamma_alpha (23)
cdef double CORRECTION_GAIN = 0.99                      # kappa_soc
cdef double ERROR_GAIN = 0.999                          # kappa_F, section 3.3
cdef double RESTORED_SHARE = 0.9                        # kappa_resto, of the violation
cdef double LEAST_LEFT = 0.01                           # 1 - tau_min (8)
cdef double TINY_STEP = 10 * DBL_EPSILON                # relative; section 3.9

cdef enum:
    MOST_CORRECTIONS = 4
    # The filter is emptied after it has shortened so many steps running, but no more often than the second number.
    MOST_BLOCKINGS = 5
    MOST_RESETS = 5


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
        self.resets, self.blind, self.length, self.dual_length = 0, False, 0, 0
        self.clear()

    cdef void clear(self) noexcept nogil:
        self.pairs.size = self.blockings = 0

    cdef bint aim(self) noexcept nogil:
        fill(self.barrier.sides, self.barrier.mu, self.equations.targets)
        if not self.equations.solve(self.barrier, self.barrier.now.h, self.barrier.mu, False):
            return False
        self.look_along()
        return True

    cdef void look_along(self) noexcept nogil:
        cdef int j
        cdef double* w = self.barrier.now.w
        self.share, self.blocked = max(min(LEAST_LEFT, self.barrier.mu), DBL_EPSILON), False
        self.start, self.slope = self.barrier.value(self.barrier.now), self.barrier.slope()
        self.blind = is_lost_in_noise(fabs(self.slope), self.noise) and (
            is_lost_in_noise(self.barrier.now.theta, self.theta_noise))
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
        cdef double first = self.barrier.primal_reach(self.share), length = first, shortest = self.shortest()
        while (length == first or length > shortest) and self.barrier.run.running():
            if not self.barrier.try_step(length):
                pass
            elif self.is_acceptable(length):
                if self.accept(length, length):
                    return True
            elif length == first and self.barrier.trial.theta >= self.barrier.now.theta and (
                    not is_lost_in_noise(self.barrier.trial.theta, self.theta_noise)):
                if self.correct(first):
                    return True
                if not self.aim():
                    return False
            length /= 2
        return False

    cdef double shortest(self) noexcept nogil:
        cdef double theta = self.barrier.now.theta, length = THETA_MARGIN
        if self.slope < 0:
            length = min(length, VALUE_MARGIN * theta / -self.slope)
        if self.slope < 0 and theta <= self.small_theta:
            length = min(length, pow(theta, THETA_POWER) / pow(-self.slope, SLOPE_POWER))
        return max(SHORTEST_MARGIN * length, DBL_EPSILON)

    cdef bint is_switched(self, double length) noexcept nogil:
        """Whether the step promises so much for the barrier function that it is judged by that alone (19)."""
        return self.slope < 0 and length * pow(-self.slope, SLOPE_POWER) > pow(self.barrier.now.theta, THETA_POWER)

    cdef bint is_acceptable(self, double length) noexcept nogil:
        cdef double theta = self.barrier.trial.theta, value = self.barrier.value(self.barrier.trial)
        cdef double before = self.barrier.now.theta, rise = value - self.start - self.noise
        if self.blind and is_lost_in_noise(rise, self.noise) and is_lost_in_noise(theta - before, self.theta_noise):
            return True
        cdef bint gains
        if before <= self.small_theta and self.is_switched(length):
            gains = rise <= ARMIJO * length * self.slope
        else:
            gains = theta < (1 - THETA_MARGIN) * before or rise <= -VALUE_MARGIN * before
        if theta > self.most_theta or not gains:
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
        cdef double theta = self.barrier.now.theta, rise = self.barrier.value(self.barrier.trial) - self.start
        if not self.move(length, self.barrier.dual_reach(self.share)):
            return False
        if not (self.blind or self.is_switched(tested) and rise - self.noise <= ARMIJO * tested * self.slope):
            augment(&self.pairs, (1 - THETA_MARGIN) * theta, self.start - VALUE_MARGIN * theta)
        self.blockings = self.blockings + 1 if self.blocked else 0
        if self.blockings >= MOST_BLOCKINGS and self.resets < MOST_RESETS:
            self.resets += 1
            self.clear()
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

    cdef bint is_restored(self) noexcept nogil:
        cdef double theta = self.barrier.trial.theta
        return theta <= RESTORED_SHARE * self.barrier.now.theta and passes(
            &self.pairs, theta, self.barrier.value(self.barrier.trial))

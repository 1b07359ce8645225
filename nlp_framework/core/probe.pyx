"""Looks for a lower feasible point near a candidate, where derivatives cannot settle whether it is a minimum."""

from libc.math cimport INFINITY, fabs

from nlp_framework.core.domain cimport excess
from nlp_framework.linalg.dense cimport axpy, copy, equal, fill

cdef enum:
    MOST_RETRACED = 12


cdef class Probe:
    def __cinit__(self, Domain domain, Evaluator evaluator, WorkingSet working, Point point):
        cdef int n = domain.n
        self.arena, self.domain, self.evaluator, self.working, self.point = Arena(), domain, evaluator, working, point
        self.x, self.best, self.trial_values = self.arena.reals(n), self.arena.reals(n), self.arena.reals(domain.total)
        self.change, self.correction = self.arena.reals(n), self.arena.reals(n)

    cdef double fall_here(self) noexcept nogil:
        """How much lower the objective is at `x`, once that is back on the active constraints; -inf if infeasible."""
        cdef int i, k, _attempt, n = self.domain.n
        cdef double drift = 0, earlier = INFINITY, fall
        for _attempt in range(8):
            self.domain.project(self.x)
            if not self.evaluator.values(self.x):
                return -INFINITY
            self.domain.stack(self.x, self.evaluator.constraints[self.evaluator.slot], self.trial_values)
            fill(n, 0, self.change)
            drift = 0
            for k in range(self.working.free if self.working.m else n, n):
                i = self.working.member[k]
                self.change[k] = self.values[i] - self.trial_values[i]
                drift = max(drift, fabs(self.change[k]) / self.magnitudes[i])
            if drift <= 1e-13 or drift > earlier / 2 or _attempt == 7:
                break
            earlier = drift
            self.working.solve_changes(self.change)
            self.working.expand(self.change, n, self.correction)
            axpy(n, 1, self.correction, self.x)
        if drift > 1e-9:
            return -INFINITY
        fall = self.point.f - self.evaluator.objective[self.evaluator.slot]
        for i in range(n, self.domain.total):
            if self.working.side[i]:
                fall += self.multipliers[i] * (self.trial_values[i] - self.values[i])
            elif excess(self.trial_values[i], self.domain.low[i], self.domain.high[i]) > (
                    excess(self.values[i], self.domain.low[i], self.domain.high[i]) + 1e-13 * self.magnitudes[i]):
                return -INFINITY
        if fall > self.fall:
            self.fall = fall
            copy(n, self.x, self.best)
        return fall

    cdef double fall_along(self, const double* direction, double length) noexcept nogil:
        copy(self.domain.n, self.point.x, self.x)
        axpy(self.domain.n, length, direction, self.x)
        return self.fall_here()

    cdef void search(self, const double* direction, double shortest, double longest, double noise) noexcept nogil:
        """Try lengths that grow by 4, each way, until the objective rises; further while it keeps falling."""
        cdef int sense
        cdef double length, fall, best = 0
        for sense in range(1, -2, -2):
            length = shortest
            while length <= longest or best > 100 * noise and length <= 1e12 * longest:
                fall = self.fall_along(direction, sense * length)
                if fall < -100 * noise or best > 100 * noise and not fall > best:
                    break
                length, best = 4 * length, max(best, fall)
            if best > 1e-6 * fabs(self.point.f) + 100 * noise:
                return

    cdef void leave_plateau(self, const double* inert) noexcept nogil:
        """The parameters marked as inert may have run onto a plateau, where every slope is zero. Take them back."""
        cdef int j, count = 0
        for j in range(self.domain.n):
            if inert[j] and count < MOST_RETRACED:
                count += 1
                self.retrace(inert, j, False)
                self.retrace(inert, j, True)
        if count > 1:
            self.retrace(inert, -1, False)

    cdef void retrace(self, const double* inert, int only, bint to_zero) noexcept nogil:
        """One parameter, or all that are marked, toward the start or toward zero."""
        cdef int j, k
        cdef double goal
        for k in range(1, 14):
            copy(self.domain.n, self.point.x, self.x)
            for j in range(self.domain.n):
                if j == only or only < 0 and inert[j]:
                    goal = 0 if to_zero else self.domain.origin[j]
                    if to_zero and 0 < fabs(self.domain.origin[j]) < fabs(self.x[j]):
                        self.x[j] = self.domain.origin[j]
                    self.x[j] = goal + (self.x[j] - goal) * (0.3 ** k if k < 13 else 0)
            if equal(self.domain.n, self.x, self.point.x):
                return
            self.fall_here()

    cdef void try_axes(self) noexcept nogil:
        """Move one parameter at a time, the vanishing ones set to zero, and take a point only if it is as feasible."""
        cdef int j, k, i, n = self.domain.n
        cdef double* units = self.change
        cdef double allowed = self.domain.violation(self.point.x, self.point.c), fall
        self.domain.units(self.point.x, units)
        for j in range(n):
            for k in range(6):
                for i in range(n):
                    self.x[i] = self.point.x[i] if fabs(self.point.x[i]) > 1e-9 * units[i] else 0
                self.x[j] += units[j] * (-1 if k % 2 else 1) * 0.05 ** (k // 2) / 2
                self.domain.project(self.x)
                if self.evaluator.values(self.x) and self.domain.violation(
                        self.x, self.evaluator.constraints[self.evaluator.slot]) <= allowed:
                    fall = self.point.f - self.evaluator.objective[self.evaluator.slot]
                    if fall > self.fall:
                        self.fall = fall
                        copy(n, self.x, self.best)

"""Mehrotra's predictor and corrector (1992), for a linear least-squares problem with bounds.

It starts from the minimiser without bounds, so the slacks are unknowns of their own.
"""

cimport cython
from libc.math cimport INFINITY, fabs, sqrt

from nlp_framework.linalg.dense cimport axpy, copy, dot

cdef double GAP_TOLERANCE = 1e-10   # of the decrease: close enough to tell which bounds are active
cdef double TO_THE_BOUNDARY = 0.995     # the share of the way that a step may go

cdef enum:
    MOST_ITERATIONS = 60            # it usually needs fewer than half as many


@cython.final
cdef class BoxBarrier:
    def __cinit__(self, NormalEquations equations not None):
        cdef Arena arena = Arena()
        cdef int n = equations.n
        self.arena, self.equations, self.n = arena, equations, n
        self.bounds = <Bound*>arena.take(2 * <Py_ssize_t>n * sizeof(Bound))
        self.ridge, self.slope, self.right, self.move = arena.reals(n), arena.reals(n), arena.reals(n), arena.reals(n)

    cdef bint solve(self, const double* b, const double* low, const double* high, double known, double negligible,
                    double* step) noexcept nogil:
        cdef int j, k, _iteration, n = self.n
        cdef double decrease, gap, length
        cdef bint solved
        cdef Bound* bound
        for j in range(n):
            self.equations.matrix.pinned[j] = low[j] == high[j]
        if not self.equations.solve(b, step):
            return False
        # What is left of the first point's infeasibility shrinks with each step, and is counted as part of the gap.
        cdef double unmet = max(self.equations.decrease - known, negligible)
        if not self.begin(low, high, step, unmet):
            return True
        copy(n, self.equations.matrix.ridge, self.ridge)
        for _iteration in range(MOST_ITERATIONS):
            decrease = 2 * dot(n, b, step) - self.equations.multiply(step, self.slope)
            gap = self.gap_at(0)
            if gap + unmet <= max(GAP_TOLERANCE * decrease, negligible):
                break
            for j in range(n):
                self.slope[j] = b[j] - self.slope[j]
            solved = self.advance(step, gap, &length)
            copy(n, self.ridge, self.equations.matrix.ridge)
            if not solved:
                return False
            unmet *= 1 - length
        # Put each on its bound where that costs less than its share of the gap.
        for k in range(self.count):
            bound = self.bounds + k
            j = bound.parameter
            if bound.slack * (self.equations.matrix.diagonal[j] + self.ridge[j]) < bound.dual:
                step[j], self.equations.matrix.pinned[j] = bound.limit, True
        return True

    cdef bint begin(self, const double* low, const double* high, const double* step, double gap) noexcept nogil:
        """Each slack is at least the worst violation, where the columns have length 1. False if there is none."""
        cdef int j, k, side
        cdef double limit, margin, inside, worst = 0
        cdef const double* diagonal = self.equations.matrix.diagonal
        cdef Bound* bound
        self.count = 0
        for j in range(self.n):
            worst = max(worst, max(low[j] - step[j], step[j] - high[j]) * sqrt(diagonal[j]))
            for side in range(2 if low[j] < high[j] else 0):
                limit = high[j] if side else low[j]
                if fabs(limit) < INFINITY:
                    self.bounds[self.count] = Bound(j, 1 - 2 * side, limit, 0, 0, 0, 0, 0, 0)
                    self.count += 1
        for k in range(self.count if worst else 0):
            bound = self.bounds + k
            j = bound.parameter
            inside, margin = bound.sign * (step[j] - bound.limit), worst / sqrt(diagonal[j])
            bound.slack = max(inside, margin)
            bound.dual, bound.miss = gap / self.count / bound.slack, inside - bound.slack
        return worst > 0

    cdef bint advance(self, double* step, double gap, double* length) noexcept nogil:
        cdef int k
        cdef double* ridge = self.equations.matrix.ridge
        cdef Bound* bound
        for k in range(self.count):
            bound = self.bounds + k
            ridge[bound.parameter] += bound.dual / bound.slack
            bound.target = 0
        if not self.find_direction():
            return False
        cdef double centre = (self.gap_at(min(self.longest(), 1.0)) / gap) ** 3 * gap / self.count
        for k in range(self.count):
            bound = self.bounds + k
            bound.target = centre - bound.slack_step * bound.dual_step
        if not self.find_direction():
            return False
        cdef double t = min(TO_THE_BOUNDARY * self.longest(), 1.0)
        axpy(self.n, t, self.move, step)
        for k in range(self.count):
            bound = self.bounds + k
            bound.slack += t * bound.slack_step
            bound.dual += t * bound.dual_step
            bound.miss *= 1 - t
        length[0] = t
        return True

    cdef bint find_direction(self) noexcept nogil:
        """Newton's step towards slack * dual = target."""
        cdef int k
        cdef Bound* bound
        copy(self.n, self.slope, self.right)
        for k in range(self.count):
            bound = self.bounds + k
            self.right[bound.parameter] += bound.sign * (bound.target - bound.dual * bound.miss) / bound.slack
        if not self.equations.solve(self.right, self.move):
            return False
        for k in range(self.count):
            bound = self.bounds + k
            bound.slack_step = bound.sign * self.move[bound.parameter] + bound.miss
            bound.dual_step = (bound.target - bound.dual * bound.slack_step) / bound.slack - bound.dual
        return True

    cdef double longest(self) noexcept nogil:
        cdef int k
        cdef double length = INFINITY
        cdef Bound* bound
        for k in range(self.count):
            bound = self.bounds + k
            if bound.slack + length * bound.slack_step < 0:
                length = -bound.slack / bound.slack_step
            if bound.dual + length * bound.dual_step < 0:
                length = -bound.dual / bound.dual_step
        return length

    cdef double gap_at(self, double length) noexcept nogil:
        cdef int k
        cdef double gap = 0
        cdef Bound* bound
        for k in range(self.count):
            bound = self.bounds + k
            gap += (bound.slack + length * bound.slack_step) * (bound.dual + length * bound.dual_step)
        return gap

"""The witness that the nonlinear constraints cannot be met from here: a point at which no lower violation is found.

Where a solver stops depends on its own weights and on the objective, so the violation is first minimised afresh, by
Fletcher's Sl1QP with no curvature. Then the ladder looks beyond what the slopes can see.
"""

from libc.math cimport INFINITY, NAN, fabs, sqrt

from nlp_framework.core.domain cimport excess
from nlp_framework.core.evaluator cimport GRADIENT
from nlp_framework.core.tolerances cimport NOISE_MARGIN, ROUNDED_VIOLATION, UNDERFLOW_GUARD
from nlp_framework.linalg.dense cimport axpy, copy, fill, scale
from nlp_framework.linalg.scatter cimport scatter
from nlp_framework.linalg.sparse cimport Row
from nlp_framework.verdict.feasibility cimport Site
from nlp_framework.verdict.thresholds cimport COMBINATIONS, FIRST_LENGTH, MOST_DIRECTIONS

cdef enum:
    MOST_ROUNDS = 8     # of steps and then a ladder
    MOST_STEPS = 300    # in a round
    WINDOW = 20         # steps over which progress is measured

# Less than this share of the violation, in a window or from a ladder, is no progress: removing it all would take
# two hundred thousand steps.
cdef double NO_PROGRESS = 1e-4
# A step that promises less than this share of the violation is not worth evaluating.
cdef double NOTHING_PROMISED = 1e-10
# The price of a violation, against a squared step in sizes: at first Newton's step is affordable up to ten sizes. It
# changes by the second factor after a step that gains more than the third share of its promise, or less than
# the fourth.
cdef double FIRST_BOLDNESS = 10, BOLDER = 8, GOOD_STEP = 0.5, POOR_STEP = 0.01
cdef double MOST_BOLDNESS = 1e12    # beyond this the QP's multipliers lose their digits


cdef class Violation(Ladder):
    def __cinit__(self, Site site, Polyhedron polyhedron not None):
        cdef int n = site.n
        self.domain, self.polyhedron, self.far = site.domain, polyhedron, True
        self.trial = Point(n, self.domain.nonlinear, self.arena, self.domain.pattern.size)
        self.weights = self.arena.reals(self.domain.nonlinear)
        self.direction, self.slopes, self.bends = self.arena.reals(n), self.arena.reals(n), self.arena.reals(n)
        if self.domain.nonlinear and (site.hessian is not None or not site.is_sparse):
            self.hessian = self.arena.reals(site.hessian.size if site.is_sparse else <Py_ssize_t>n * n)
        self.qp = site.new_projection(self.domain.total - n)

    cdef Prospect descend(self, const double* x) noexcept nogil:
        cdef int i, _round, first = self.n + self.domain.linear
        cdef bint settled, followed = False
        copy(self.n, x, self.x)
        if not self.polyhedron.project(self.x, self.site.sizes):
            return STILL_DECREASING
        for _round in range(MOST_ROUNDS):
            self.site.visit(self.x)
            if not self.site.defined:
                return STILL_DECREASING
            if self.site.worst < 0:
                return FEASIBLE_POINT_FOUND
            for i in range(first, self.domain.total):
                self.weights[i - first] = 1 / (max(self.site.reach[i], self.site.terms[i], excess(
                    self.site.values[i], self.domain.low[i], self.domain.high[i])) or fabs(self.site.values[i]) or 1)
            self.total = self.weigh(self.site.point.c)
            # Steps also crawl where the sizes are wrong, so they are taken by two measures.
            settled = not self.site.derived or self.take_steps(False) & self.take_steps(True)
            if self.site.worst < 0:
                copy(self.n, self.site.point.x, self.x)     # to be measured afresh, with the noise that it has
                continue
            self.look_around()
            settled &= self.decrease <= NO_PROGRESS * self.total and not self.site.evaluator.halted()
            if settled and (followed or self.decrease == 0):
                return NO_LOWER_VIOLATION if self.site.worst >= first else STILL_DECREASING
            followed = settled      # the least decrease is followed once: it may be the rim of a well
            copy(self.n, self.best if self.decrease > 0 else self.site.point.x, self.x)
        return STILL_DECREASING

    cdef double weigh(self, const double* c) noexcept nogil:
        cdef int i, first = self.n + self.domain.linear
        cdef double total = 0
        for i in range(self.domain.nonlinear):
            total += self.weights[i] * excess(c[i], self.domain.low[first + i], self.domain.high[first + i])
        return total

    cdef double measure(self) noexcept nogil:
        if not self.polyhedron.project(self.x, self.site.sizes):
            return NAN
        copy(self.n, self.x, self.trial.x)
        return self.total - self.weigh(self.trial.c) if self.site.evaluator.fill_values(self.trial) else NAN

    cdef bint take_steps(self, bint by_columns) noexcept nogil:
        """True if they end because the violation has settled."""
        cdef int _count, taken = 0
        cdef double promised, gained, earlier = self.total, boldness = FIRST_BOLDNESS
        if by_columns:
            self.find_bends()
        for _count in range(MOST_STEPS):
            if self.site.worst < 0 or self.site.evaluator.halted():
                return False
            self.choose_units(by_columns)
            promised = self.propose(boldness)
            if promised <= NOTHING_PROMISED * self.total:
                return True
            copy(self.n, self.site.point.x, self.x)
            axpy(self.n, 1, self.qp.step, self.x)
            self.domain.project(self.x)
            gained = self.measure() if promised == promised else NAN
            if not (gained > POOR_STEP * promised and self.site.evaluator.fill_derivatives(self.trial, GRADIENT)):
                boldness = min(boldness, self.qp.curvature / promised) / BOLDER
                continue
            self.site.move(self.trial)
            self.total = self.weigh(self.trial.c)
            boldness = min(BOLDER * boldness, MOST_BOLDNESS) if gained > GOOD_STEP * promised else boldness
            taken += 1
            if taken % WINDOW == 0:
                if earlier - self.total <= NO_PROGRESS * self.total:
                    return True
                earlier = self.total
        return False

    cdef void find_bends(self) noexcept nogil:
        """A slope may be small only because its row is at an extreme. The curvature then limits the move."""
        cdef int j, place, n = self.n
        cdef const double* x = self.site.point.x
        cdef bint known = self.hessian != NULL and (
            self.site.evaluator.sparse_hessian(x, 0, self.weights, self.hessian) if self.site.is_sparse else
            self.site.evaluator.hessian(x, 0, self.weights, self.hessian))
        for j in range(n):
            place = -1 if not known else self.site.hessian.find(j, j) if self.site.is_sparse else j * (n + 1)
            self.bends[j] = sqrt(fabs(self.hessian[place])) if place >= 0 else 0

    cdef void choose_units(self, bint by_columns) noexcept nogil:
        """The site's sizes, or each parameter's least move that changes a nonlinear row by its weight's worth."""
        cdef int i, j, k, n = self.n
        cdef double* steepest = self.direction
        cdef Row row
        for j in range(n):
            steepest[j] = self.bends[j] if by_columns else 0
        for i in range(self.domain.nonlinear if by_columns else 0):
            row = self.domain.row(n + self.domain.linear + i, self.site.point.entries)
            for k in range(row.count):
                steepest[row.index[k]] = max(steepest[row.index[k]], self.weights[i] * fabs(row.entries[k]))
        for j in range(n):
            self.direction[j] = min(1 / steepest[j], MOST_BOLDNESS * self.site.sizes[j]) if steepest[j] else (
                self.site.sizes[j])
        self.qp.load(self.direction, self.site.point.entries)

    cdef double propose(self, double boldness) noexcept nogil:
        """Leave a step in the QP, and return the decrease that the linearised constraints promise for it."""
        cdef int i, n = self.n, first = n + self.domain.linear
        cdef double left = 0
        for i in range(self.domain.total):
            self.qp.lower[i] = self.domain.low[i] - self.site.values[i]
            self.qp.upper[i] = self.domain.high[i] - self.site.values[i]
            self.qp.tolerance[i] = ROUNDED_VIOLATION * self.site.terms[i]
            self.qp.penalty[i] = boldness * self.weights[i - first] if i >= first else INFINITY
        if not self.qp.solve():
            return NAN
        for i in range(first, self.domain.total):
            left += self.weights[i - first] * excess(self.qp.values[i], self.qp.lower[i], self.qp.upper[i])
        return self.total - left

    cdef void find_slopes(self) noexcept nogil:
        """How much each parameter, moved by its size, matters to the rows that are violated."""
        cdef int i, k, n = self.n, first = n + self.domain.linear
        cdef Row row
        fill(n, 0, self.slopes)
        for i in range(first, self.domain.total):
            row = self.domain.row(i, self.site.point.entries)
            for k in range(row.count if excess(self.site.values[i], self.domain.low[i], self.domain.high[i]) else 0):
                self.slopes[row.index[k]] += self.weights[i - first] * fabs(row.entries[k]) * (
                    self.site.sizes[row.index[k]])

    cdef int take_steepest(self) noexcept nogil:
        cdef int j, steepest = 0
        for j in range(self.n):
            if self.slopes[j] > self.slopes[steepest]:
                steepest = j
        self.slopes[steepest] = -1
        return steepest

    cdef void look_around(self) noexcept nogil:
        """Along all parameters at once, inward from their bounds and with signs in no pattern; then along each."""
        cdef int i, j, k, axis, _sense, n = self.n, first = n + self.domain.linear
        cdef const double* x = self.site.point.x
        self.decrease, self.level = 0, UNDERFLOW_GUARD
        for i in range(first, self.domain.total):
            self.level += self.weights[i - first] * self.site.row_noise(i)
        self.level = max(self.level, NOISE_MARGIN * ROUNDED_VIOLATION * self.total)
        self.find_slopes()
        for k in range(-COMBINATIONS if n > 1 else 0, min(n, MOST_DIRECTIONS)):
            axis = self.take_steepest() if k >= 0 else -1
            for j in range(n):
                self.direction[j] = self.site.sizes[j] * (
                    scatter(j, -k) if k < -1 else 1.0 if k == -1 or axis == j else 0.0)
                if k < 0 and (x[j] == self.domain.low[j] or x[j] == self.domain.high[j]):
                    self.direction[j] = fabs(self.direction[j]) * (1 if x[j] == self.domain.low[j] else -1)
            for _sense in range(2):
                self.climb(self.direction, FIRST_LENGTH)
                scale(n, -1, self.direction)
            if k >= 0:
                self.approach(NULL, NULL, axis)
            if self.decrease > GOOD_STEP * self.total:
                return
        self.approach(self.site.start.x, NULL, -1)

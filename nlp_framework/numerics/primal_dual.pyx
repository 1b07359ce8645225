"""The primal-dual step (Waechter and Biegler 2006, (11) and section 3.1).

Each extra variable touches one row, so it is eliminated into that row's diagonal.
"""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, isfinite, sqrt

from nlp_framework.core.systems cimport system_for
from nlp_framework.core.tolerances cimport SQRT_UNDERFLOW_GUARD
from nlp_framework.linalg.dense cimport copy, dot, fill, scale

from nlp_framework.linalg.sparse import NO_ROWS, full_pattern

# Algorithm IC. The first shift, its limits, and the factors by which it shrinks, grows, and grows the first time.
cdef double FIRST_SHIFT = 1e-4, LEAST_SHIFT = 1e-20, MOST_SHIFT = 1e40
cdef double SHIFT_DECAY = 3, SHIFT_GROWTH = 8, FIRST_SHIFT_GROWTH = 100
cdef double ROW_SHIFT = 1e-8        # times the fourth root of mu, for rows that depend on each other

# Backward errors: the one that refinement aims for, and one that calls for more careful pivots.
cdef double REFINED = 1e-10, INACCURATE = 1e-6
cdef double THRESHOLD_GROWTH = 100, MOST_THRESHOLD = 0.1

cdef double LEAVES = 10     # a step of this many slacks off a bound would turn its multiplier round

cdef enum:
    DEPENDENT_FOR_GOOD = 3      # factorisations running, after which the rows are shifted without a try


@cython.final
cdef class PrimalDual:
    def __cinit__(self, ScaledProblem problem not None, int memory):
        """With a `memory` of 0 it takes the problem's Hessian."""
        cdef Run run = problem.run
        cdef Pattern hessian = None if memory else run.hessian_pattern()
        self.arena, self.run, self.problem, self.n, self.m = Arena(), run, problem, problem.n, problem.m
        if memory:
            self.secant, self.further = LowRankHessian(self.n, memory), full_pattern(2 * memory, self.n)
            self.secant.units = problem.units
        else:
            self.further = run.residual_pattern() if run.omits_squares() else NO_ROWS
            self.hessian, self.entries = self.arena.reals(hessian.size), self.arena.reals(self.further.size)
        self.system = system_for(run.domain, hessian, (self.further,), run.watch)
        self.right, self.solution = self.arena.reals(self.system.order), self.arena.reals(self.system.order)
        # Room for the restoration's problem too, which has two more variables for each row.
        self.stiffness = self.arena.reals(self.n + 3 * self.m)
        self.targets = self.arena.reals(2 * (self.n + 2 * self.m))
        self.first_threshold = self.system.ldl.threshold

    cdef void begin(self) noexcept nogil:
        cdef int k, first = self.n + self.m
        self.system.ldl.threshold, self.roughness = self.first_threshold, 0
        for k in range(self.further.rows):
            self.system.diagonal[first + k] = 1 if self.secant is not None and k >= self.secant.memory else -1
        self.system.load_rows(0, self.run.domain.linear_pattern, self.run.domain.coefficients, self.problem.weights)
        self.forget()

    cdef void forget(self) noexcept nogil:
        self.shift = self.last_shift = self.row_shift = self.dependent = 0
        self.decay, self.indefinite = SHIFT_DECAY, False
        if self.secant is not None:
            self.secant.reset()

    cdef void learn(self, Barrier barrier) noexcept nogil:
        cdef int j
        cdef double factor = 0 if barrier.elastic else self.problem.objective
        cdef double* step = self.right
        cdef double* change = self.solution
        if self.secant is None:
            return
        fill(self.n, 0, change)
        self.problem.subtract_normals(barrier.trial.point, barrier.now.y, change)
        scale(self.n, -1, change)
        self.problem.subtract_normals(barrier.now.point, barrier.now.y, change)
        for j in range(self.n):
            step[j] = barrier.now.w[j] - barrier.trial.w[j]
            change[j] += factor * (barrier.now.point.g[j] - barrier.trial.point.g[j])
            change[j] *= not self.system.pinned[j]
        self.secant.update(step, change)

    cdef bint load(self, Barrier barrier, bint with_hessian) noexcept nogil:
        cdef int k, linear = self.run.domain.linear
        cdef double weight = self.problem.objective if with_hessian and not barrier.elastic else 0
        cdef const double* further = NULL
        self.system.load_rows(linear, self.run.domain.pattern, barrier.now.point.entries, self.problem.weights + linear)
        if self.secant is not None:
            further = self.secant.vectors if with_hessian else NULL
        elif weight and self.further.rows:
            if not self.run.sparse_residuals(barrier.now.point, NULL, self.entries):
                return False
            scale(self.further.size, sqrt(2 * weight), self.entries)
            further, self.roughness = self.entries, 0
            for k in range(self.further.size):
                self.roughness += (DBL_EPSILON * self.entries[k] * barrier.now.w[self.further.index[k]]) ** 2
        self.system.load_rows(self.m, self.further, further, NULL)
        if not with_hessian or self.secant is not None:
            self.system.load_hessian(NULL)
            return True
        # An infinite curvature, as of x^1.5 near 0, leaves the step to the shift and the line search.
        with_hessian = self.run.sparse_hessian(barrier.now.point, weight, self.problem.plain_multipliers(barrier.now.y),
                                               self.hessian)
        self.system.load_hessian(self.hessian if with_hessian else NULL)
        return self.run.running()

    cdef bint estimate_multipliers(self, Barrier barrier) noexcept nogil:
        cdef int i, j
        if not self.load(barrier, False):
            return False
        fill(self.m, 0, self.system.diagonal + self.n)
        for j in range(barrier.count):
            if j < self.n:
                self.system.diagonal[j], self.system.pinned[j] = 1 / self.problem.units[j] ** 2, barrier.closed[j]
            elif barrier.closed[j]:
                self.stiffness[j] = INFINITY
            else:
                self.stiffness[j], self.system.diagonal[self.n + barrier.row[j]] = 1, -1
        if not self.system.factor():
            return False
        self.condense(barrier, barrier.residual, NULL)
        self.system.solve(self.right, self.solution, INACCURATE)
        for i in range(self.m):
            barrier.dy[i] = -self.solution[self.n + i]
        return isfinite(dot(self.m, barrier.dy, barrier.dy))

    cdef bint factor(self, Barrier barrier) noexcept nogil:
        if not self.load(barrier, True):
            return False
        self.shift, self.indefinite = 0, False
        self.row_shift = ROW_SHIFT * sqrt(sqrt(barrier.mu)) if self.dependent >= DEPENDENT_FOR_GOOD else 0
        if not self.correct_inertia(barrier):
            return False
        self.dependent = self.dependent + 1 if self.row_shift else 0
        return True

    cdef bint correct_inertia(self, Barrier barrier) noexcept nogil:
        cdef int positive = self.n + (self.secant.memory if self.secant is not None else 0)
        cdef int negative = self.system.order - positive
        cdef bint grown = not self.last_shift
        while self.factor_shifted(barrier):
            if self.system.ldl.positive == positive and self.system.ldl.negative == negative:
                if self.shift:
                    # Where the first shift is far too large, the paper's fixed decay takes dozens of iterations.
                    self.decay = SHIFT_DECAY if grown else min(SHIFT_DECAY * self.decay, FIRST_SHIFT_GROWTH)
                    self.last_shift = self.shift
                return True
            if self.system.ldl.negative < negative and not self.row_shift:
                self.row_shift = ROW_SHIFT * sqrt(sqrt(barrier.mu))
            elif self.system.ldl.negative < negative and self.row_shift < 1:
                self.row_shift *= FIRST_SHIFT_GROWTH    # it was lost beside the rows' own terms
            elif not self.shift:
                self.indefinite = self.system.ldl.negative > negative
                self.shift = max(LEAST_SHIFT, self.last_shift / self.decay) if self.last_shift else FIRST_SHIFT
            elif self.shift > MOST_SHIFT:
                break
            else:
                self.shift *= SHIFT_GROWTH if self.last_shift else FIRST_SHIFT_GROWTH
                grown = True
        return False

    cdef bint factor_shifted(self, Barrier barrier) noexcept nogil:
        cdef int b, j, n = self.n
        cdef double* diagonal = self.system.diagonal
        cdef double shift = self.shift + (self.secant.stiffness if self.secant is not None else 0)
        fill(barrier.count, 0, self.stiffness)
        for b in range(barrier.sides):
            self.stiffness[barrier.variable[b]] += barrier.now.z[b] / barrier.now.slack[b]
        for j in range(n):
            self.system.pinned[j] = barrier.closed[j]
            diagonal[j] = self.stiffness[j] + (shift / self.problem.units[j] / self.problem.units[j] if shift else 0)
        for j in range(n * barrier.elastic):
            diagonal[j] += sqrt(barrier.mu) * barrier.pull[j]
        fill(self.m, -self.row_shift, diagonal + n)
        for j in range(n, barrier.count):
            self.stiffness[j] = INFINITY if barrier.closed[j] else max(self.stiffness[j] + self.shift,
                                                                       SQRT_UNDERFLOW_GUARD)
            diagonal[n + barrier.row[j]] -= 1 / self.stiffness[j]
        return self.system.factor()

    cdef void condense(self, Barrier barrier, const double* slopes, const double* h) noexcept nogil:
        cdef int i, j, n = self.n
        for j in range(n):
            self.right[j] = -slopes[j]
        for i in range(self.m):
            self.right[n + i] = -h[i] if h != NULL else 0
        fill(self.further.rows, 0, self.right + n + self.m)
        for j in range(n, barrier.count):
            self.right[n + barrier.row[j]] += barrier.sign[j] * slopes[j] / self.stiffness[j]

    cdef bint solve(self, Barrier barrier, const double* h, double mu, bint rough) noexcept nogil:
        cdef int b, i, j, n = self.n
        cdef double* slopes = barrier.dw
        cdef const double* slack = barrier.now.slack
        cdef const double* z = barrier.now.z
        for j in range(barrier.count):
            slopes[j] = barrier.reduced[j] + mu * barrier.damping[j]
        for b in range(barrier.sides):
            slopes[barrier.variable[b]] -= barrier.sense[b] * self.targets[b] / slack[b]
        self.condense(barrier, slopes, h)
        if rough:
            copy(self.system.order, self.right, self.solution)
            self.system.ldl.solve(self.solution)
        while not rough and not self.system.solve(self.right, self.solution, REFINED) <= INACCURATE and (
                self.system.ldl.threshold < MOST_THRESHOLD):
            self.system.ldl.threshold = min(THRESHOLD_GROWTH * self.system.ldl.threshold, MOST_THRESHOLD)
            if not self.correct_inertia(barrier):
                return False
            self.condense(barrier, slopes, h)
        for i in range(self.m):
            barrier.dy[i] = -self.solution[n + i]
        for j in range(n, barrier.count):
            barrier.dw[j] = (barrier.sign[j] * barrier.dy[barrier.row[j]] - slopes[j]) / self.stiffness[j]
        copy(n, self.solution, barrier.dw)
        for b in range(barrier.sides):
            barrier.ds[b] = barrier.sense[b] * barrier.dw[barrier.variable[b]]
            barrier.dz[b] = (self.targets[b] - z[b] * barrier.ds[b]) / slack[b] - z[b]
        return isfinite(dot(self.system.order, self.solution, self.solution))

    cdef double decrement(self, Barrier barrier) noexcept nogil:
        cdef int b, j
        cdef double move
        self.condense(barrier, barrier.residual, NULL)
        copy(self.system.order, self.right, self.solution)
        self.system.ldl.solve(self.solution)
        cdef double twice = dot(self.system.order, self.right, self.solution)
        for j in range(self.n, barrier.count):
            twice += barrier.residual[j] ** 2 / self.stiffness[j]
        for b in range(barrier.sides):
            j = barrier.variable[b]
            move = barrier.sense[b] * (self.solution[j] if j < self.n else -(
                barrier.sign[j] * self.solution[self.n + barrier.row[j]] + barrier.residual[j]) / self.stiffness[j])
            if move > LEAVES * barrier.now.slack[b]:    # the bound's own stiffness hides what leaving it would gain
                twice += barrier.now.z[b] * move / barrier.now.slack[b] * barrier.unit(j)
        return fabs(twice) / 2

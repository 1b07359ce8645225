"""The decrease that is left in a sparse problem, and its flat directions, from the augmented system's factor.

Any multipliers of the right signs bound what the quadratic model can gain: by their complementarity, and by Newton's
decrement for the gradient that they leave. Each inequality enters Newton's equations as it does in an interior-point
method, as a curvature of multiplier / slack, and the step then gives better multipliers.
"""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, copysign, fabs, sqrt

from nlp_framework.core.tolerances cimport OVERFLOW_GUARD, SQRT_OVERFLOW_GUARD, UNDERFLOW_GUARD
from nlp_framework.linalg.dense cimport axpy, copy, dot, fill, scale
from nlp_framework.linalg.scatter cimport scatter
from nlp_framework.linalg.working_set cimport AT_LOWER, AT_UPPER, NOT_HELD
from nlp_framework.verdict.thresholds cimport COMBINATIONS, CONVERGED_BELOW, PASSES_BELOW

cdef enum:
    MOST_ROUNDS = 12            # in which constraints are released or taken up. Each costs a factorisation
    INVERSE_ITERATIONS = 2      # enough to lean toward a curvature that is far below the others
    MOST_INVERSE_ITERATIONS = 30    # enough to bring a negative one out from among a million, with the shift below

cdef double HOPELESS = 1e4      # times the decrease that would pass: from there a round must halve the bound
cdef double PROGRESS = 0.5      # a round that leaves more of the bound is slow; so is one whose step makes up more
cdef double REFINED = 1e-10     # the backward error of the step
# The shift grows by the first factor until the model is convex, and is then within the second of the least such.
cdef double SHIFT_GROWTH = 1e3, SHIFT_ACCURACY = 3
# A parameter without curvature has this share of the others' for its metric, as a diagonal has in the dense model.
cdef double LEAST_METRIC = 1e-8
# A slack counts as at least this share of the reach. More resistance would drown the Hessian in the factor's rounding.
cdef double SOFTEST_SLACK = 1e-10


cdef class SparseDecrement(Decrement):
    def __cinit__(self, SparseMultipliers multipliers):
        cdef int n = self.n, total = self.site.domain.total
        self.fitted, self.system, self.total, self.has_matrix = multipliers, self.site.new_system(), total, True
        self.system.load_rows(0, self.site.domain.linear_pattern, self.site.domain.coefficients, NULL)
        fill(self.system.order - total, -0.5, self.system.diagonal + total)     # so that J adds 2 J'J
        self.hessian = self.arena.reals(self.site.hessian.size if self.site.hessian is not None else 0)
        self.metric, self.work, self.kept_step = self.arena.reals(n), self.arena.reals(n), self.arena.reals(n)
        self.resistance, self.stops = self.arena.reals(total), self.arena.integers(total)
        self.moves, self.ahead, self.kept = self.arena.reals(total), self.arena.reals(total), self.arena.reals(total)
        self.right, self.solution = self.arena.reals(self.system.order), self.arena.reals(self.system.order)
        self.image = self.arena.reals(self.system.order)
        self.gradient = self.residual = self.arena.reals(n)

    cdef bint compute(self, double noise) noexcept nogil:
        cdef int i, count, changes
        cdef bint slow
        cdef double left, least_before, least = INFINITY, decrease = 0
        cdef double enough = max(noise, PASSES_BELOW / CONVERGED_BELOW * self.fitted.tolerance())
        self.system.load_rows(self.site.domain.linear, self.site.domain.pattern, self.site.point.entries, NULL)
        self.system.load_rows(self.total - self.n, self.site.residuals, self.site.jacobian, NULL)
        for i in range(self.total):
            self.stops[i] = NOT_HELD
        for count in range(MOST_ROUNDS):
            if (count == 0 or self.site.point.nonlinear) and not self.load(noise) or not self.make_convex():
                return False
            left = self.find_step(&changes)
            least_before = least
            if left < least:
                least, decrease = left, self.decrease
                copy(self.total, self.ahead, self.kept)
                copy(self.n, self.step, self.kept_step)
            slow = left > PROGRESS * least_before
            if least <= enough or not changes and (slow or self.decrease > PROGRESS * left) or (
                    slow and least > HOPELESS * enough):
                break
            for i in range(self.total):
                self.fitted.estimates[i] = 0 if self.fitted.is_wrong(i, self.ahead[i]) else self.ahead[i]
        if not least < INFINITY:
            return False
        copy(self.total, self.kept, self.fitted.estimates)
        copy(self.n, self.kept_step, self.step)
        self.fitted.choose_members()
        self.decrease = max(decrease, least - self.fitted.gap)
        if self.decrease <= DBL_EPSILON ** 2 * fabs(self.site.point.f):
            self.decrease = 0   # at a vertex: a resistance gives way by the rounding of its multiplier
        self.fitted.find_residual(self.fitted.values, self.residual)
        self.free = max(self.n - self.fitted.count, self.flat)
        for i in range(self.n):
            self.diagonal[i] *= not self.working.side[i]
        self.find_weakest()
        return not self.evaluator.halted()

    cdef bint load(self, double noise) noexcept nogil:
        cdef int i, j, k, n = self.n
        cdef double size
        cdef const double* sizes = self.site.sizes
        cdef const double* y = self.fitted.estimates + n + self.site.domain.linear
        cdef bint finite = self.site.hessian is None or self.evaluator.sparse_hessian(
            self.site.point.x, 1, y, self.hessian)
        self.coupling = 0
        for j in range(n):
            self.metric[j] = self.diagonal[j] = 2 * self.site.columns[j] ** 2 if self.site.residuals.rows else 0
        for i in range(n if self.site.hessian is not None else 0):
            for k in range(self.site.hessian.start[i], self.site.hessian.start[i + 1]):
                if not finite and not fabs(self.hessian[k]) < OVERFLOW_GUARD:
                    self.hessian[k] = 0     # as of x^1.5 at 0: it says nothing, and is left to the search
                j, size = self.site.hessian.index[k], fabs(self.hessian[k])
                self.metric[i] += size * sizes[j] / sizes[i]
                if j < i:
                    self.metric[j] += size * sizes[i] / sizes[j]
                else:
                    self.diagonal[j] += size
                self.coupling = max(self.coupling, size * sizes[i] * sizes[j] * (self.site.point.nonlinear > 0))
        size = self.fitted.slopes
        for j in range(n):
            size += self.metric[j] * sizes[j] * sizes[j]
        size = max(noise, LEAST_METRIC * size / n, sqrt(UNDERFLOW_GUARD))
        for j in range(n):
            self.metric[j] += size / sizes[j] / sizes[j]
        self.system.load_hessian(self.hessian)
        return not self.evaluator.halted()

    cdef int factor(self, double shift) noexcept nogil:
        """Returns the number of directions that do not curve up, or -1."""
        cdef int i
        cdef double resistance
        for i in range(self.total):
            resistance = self.resistance[i]
            self.system.pinned[i] = resistance == (INFINITY if i < self.n else 0)
            self.system.diagonal[i] = 0 if self.system.pinned[i] else (
                resistance + shift * self.metric[i] if i < self.n else -1 / resistance)
        self.shift = shift
        return max(0, self.n - self.system.ldl.positive) if self.system.factor() else -1

    cdef bint make_convex(self) noexcept nogil:
        """A multiplier can hide a negative curvature only behind a rise that counts, which limits its resistance."""
        cdef int i, found
        cdef double y, low, high = self.evaluator.hessian_error
        for i in range(self.total):
            y = fabs(self.fitted.estimates[i])
            if self.fitted.both[i]:
                self.resistance[i] = INFINITY
            elif self.stops[i]:
                self.resistance[i] = self.fitted.least_product / max(
                    self.fitted.least_slack(i), SOFTEST_SLACK * self.site.reach[i]) ** 2
            else:
                self.resistance[i] = y / max(self.fitted.slack(i, self.fitted.estimates[i]), self.fitted.least_slack(i),
                                             self.fitted.least_product / y,
                                             SOFTEST_SLACK * self.site.reach[i]) if y else 0
                self.resistance[i] *= self.resistance[i] > UNDERFLOW_GUARD      # the factor takes its reciprocal
        self.flat = found = self.factor(0)
        low = high
        while found > 0 and high < SHIFT_GROWTH ** 2:
            found = self.factor(high)
            low, high = (high, SHIFT_GROWTH * high) if found else (low, high)
        while found >= 0 and high > SHIFT_ACCURACY * low:
            found = self.factor(sqrt(low * high))
            low, high = (self.shift, high) if found else (low, self.shift)
        return found == 0 or found > 0 and self.factor(high) == 0

    cdef bint solve(self, const double* right, double* out, bint refined) noexcept nogil:
        """For a right side that has only the parameters' part."""
        cdef int j
        fill(self.system.order - self.n, 0, self.right + self.n)
        for j in range(self.n):
            self.right[j] = 0 if self.system.pinned[j] else right[j]
        if refined:
            self.system.solve(self.right, self.solution, REFINED)
        else:
            copy(self.system.order, self.right, self.solution)
            self.system.ldl.solve(self.solution)
        copy(self.n, self.solution, out)
        return dot(self.n, out, out) < INFINITY

    cdef double find_step(self, int* changes) noexcept nogil:
        """Returns the bound on the decrease, and counts the constraints that should be released or taken up."""
        cdef int i, side, n = self.n
        cdef double y, change, wrong, released, error, twice, gap = 0
        cdef bint crosses
        self.fitted.find_residual(self.fitted.estimates, self.right)
        scale(n, -1, self.right)
        fill(self.system.order - n, 0, self.right + n)
        for i in range(self.total):
            y, self.moves[i] = self.stops[i] or self.fitted.estimates[i], 0
            if 0 < self.resistance[i] < INFINITY:
                self.moves[i] = -copysign(self.fitted.slack(i, y), y)
                self.right[i] += self.moves[i] * (self.resistance[i] if i < n else 1)
        if not self.system.solve(self.right, self.solution, REFINED) < INFINITY:
            return INFINITY
        copy(n, self.solution, self.step)
        twice = self.along(self.step, &error)
        for i in range(self.total):
            change = -self.solution[i] if i >= n else 0 if self.fitted.both[i] else (
                self.resistance[i] * (self.moves[i] - self.step[i]))
            self.ahead[i] = self.fitted.estimates[i] + change
            if 0 < self.resistance[i] < INFINITY and not self.stops[i]:
                twice += self.resistance[i] * (self.moves[i] - change / self.resistance[i]) ** 2
            twice += self.shift * self.metric[i] * self.step[i] ** 2 if i < n else 0
        copy(n, self.step, self.moves)
        self.site.domain.linear_pattern.multiply(self.site.domain.coefficients, self.step, self.moves + n)
        self.site.domain.pattern.multiply(self.site.point.entries, self.step, self.moves + n + self.site.domain.linear)
        changes[0] = 0
        for i in range(self.total):
            y, side = self.ahead[i], AT_LOWER if self.moves[i] < 0 else AT_UPPER
            if self.fitted.is_wrong(i, y):
                wrong = fabs(y) * min(self.fitted.slack(i, y), self.site.reach[i])
                if i < n and self.diagonal[i] > 0:
                    released = y * y / (2 * self.diagonal[i])
                    wrong = max(wrong, released)
                gap, changes[0] = gap + wrong, changes[0] + (wrong > self.fitted.least_product)
            crosses = self.resistance[i] == 0 and fabs(self.moves[i]) > self.fitted.slack(i, side) + (
                self.fitted.least_slack(i))
            self.stops[i], changes[0] = side if crosses else NOT_HELD, changes[0] + crosses
        self.decrease = max(twice, 0.0) / 2
        return self.decrease + gap + self.fitted.gap_of(self.ahead)

    cdef double along(self, const double* direction, double* error) noexcept nogil:
        """The Lagrangian's own curvature, without the shift or the constraints' resistance; and its error."""
        cdef int i, j, k
        cdef double term, total = 0, squares = 0
        for i in range(self.n if self.site.hessian is not None else 0):
            for k in range(self.site.hessian.start[i], self.site.hessian.start[i + 1]):
                j = self.site.hessian.index[k]
                term = self.hessian[k] * direction[i] * direction[j] * (2 if j < i else 1)
                total, squares = total + term, squares + term * term
        self.site.residuals.multiply(self.site.jacobian, direction, self.image)
        error[0] = self.evaluator.hessian_error * sqrt(squares)
        return total + 2 * dot(self.site.residuals.rows, self.image, self.image)

    cdef double curvature(self, const double* coordinates) noexcept nogil:
        cdef double error
        self.working.expand(coordinates, self.n, self.work)
        return self.along(self.work, &error)

    cdef double steepest_descent(self, double* direction) noexcept nogil:
        cdef double error
        self.fitted.tangent.find_step(self.residual, NULL, direction)
        cdef double length = self.site.length(direction)
        scale(self.n, 1 / length if 0 < length < SQRT_OVERFLOW_GUARD else 0, direction)
        return self.trim(direction, &error)

    cdef double newton_direction(self, double* direction) noexcept nogil:
        cdef double error
        copy(self.n, self.step, direction)
        return self.trim(direction, &error)

    cdef double rise_at(self, const double* x, double intended) noexcept nogil:
        cdef int j
        cdef double error
        for j in range(self.n):
            self.work[j] = x[j] - self.site.point.x[j]
        return dot(self.n, self.residual, self.work) + self.along(self.work, &error) / 2

    cdef double trim(self, double* direction, double* error) noexcept nogil:
        """A bound resists a direction, but does not quite stop it. Returns the curvature once it does."""
        cdef int j
        for j in range(self.n):
            direction[j] *= not self.working.side[j]
        return self.along(direction, error)

    cdef void lean(self, double* direction, int times) noexcept nogil:
        """Inverse iteration, toward the least curvature."""
        cdef int j, _count
        for _count in range(times):
            for j in range(self.n):
                direction[j] *= self.metric[j]
            self.solve(direction, direction, False)
            scale(self.n, 1 / (self.site.length(direction) or 1), direction)

    cdef void find_weakest(self) noexcept nogil:
        cdef int _count
        cdef double error
        if not self.free:
            return
        self.flat_combination(0, self.weakest)
        self.weakest_curvature = self.trim(self.weakest, &error)
        for _count in range(MOST_INVERSE_ITERATIONS if self.shift > self.evaluator.hessian_error else 0):
            if self.weakest_curvature < -error:
                break
            self.lean(self.weakest, 1)
            self.weakest_curvature = self.trim(self.weakest, &error)
        if not (self.flat or self.weakest_curvature > error):
            self.flat = 1

    cdef void flat_direction(self, int k, double* out) noexcept nogil:
        if k:
            self.flat_combination(COMBINATIONS + k, out)
        else:
            copy(self.n, self.weakest, out)

    cdef void flat_combination(self, int seed, double* out) noexcept nogil:
        cdef int j
        for j in range(self.n):
            out[j] = scatter(j, seed) * self.site.sizes[j] if seed >= 0 else self.step[j]
        self.lean(out, INVERSE_ITERATIONS)

    cdef bint correction(self, const double* gradient, double* out) noexcept nogil:
        """The shift alone holds the step's flat part, so a second solve takes that out."""
        cdef int j
        if not (self.shift and self.solve(gradient, out, True)):
            return False
        for j in range(self.n):
            self.work[j] = self.shift * self.metric[j] * out[j]
        self.solve(self.work, self.work, True)
        scale(self.n, -1, out)
        axpy(self.n, 1, self.work, out)
        return True

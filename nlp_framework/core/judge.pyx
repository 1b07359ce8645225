"""The framework's own verdict on a run's last point. docs/results.md states the test.

`optimality` is the square root of the fall still to be had, over the objective's own scale. Neither changes with the
units of the parameters, the objective or the constraints, nor with a constant added to any of them.
"""

from libc.float cimport DBL_EPSILON
from libc.limits cimport LLONG_MAX
from libc.math cimport INFINITY, NAN, fabs, isfinite, sqrt

from nlp_framework.core.domain cimport excess
from nlp_framework.core.evaluator cimport FACTOR, GRADIENT
from nlp_framework.core.rules cimport has_a_floor
from nlp_framework.core.stops cimport *
from nlp_framework.linalg.dense cimport all_finite, column_norm, copy, equal, fill, max_abs, solve_upper
from nlp_framework.linalg.working_set cimport AT_LOWER, AT_UPPER, NOT_HELD

from nlp_framework.core.evaluator import check_dense

cdef double CONVERGED_BELOW = 1e-6
cdef double ACCEPTABLE_BELOW = 1e-4
cdef double FEASIBLE_BELOW = 1e-9       # relative to the size of a constraint's terms


cdef class Judge:
    def __cinit__(self, Run run):
        cdef Arena arena = Arena()
        cdef int n = run.n, total = run.domain.total
        self.arena, self.run, self.domain, self.evaluator = arena, run, run.domain, run.evaluator
        if total > n:
            check_dense(n, n, "The basis for the constraints")
            self.qp = QP(n, total - n)
            self.qp.watch, self.working = run.evaluator.watch, self.qp.working
            copy(<Py_ssize_t>self.domain.linear * n, self.domain.matrix, self.qp.rows)
        else:
            self.working = WorkingSet(n, 0)
        self.working.watch = run.evaluator.watch
        self.point, self.sizes, self.step = run.point(), arena.reals(n), arena.reals(n)
        self.values, self.multipliers, self.magnitudes = arena.reals(total), arena.reals(total), arena.reals(total)
        self.active = arena.integers(total)
        self.probe = Probe(self.domain, self.evaluator, self.working, self.point)
        self.probe.values, self.probe.multipliers = self.values, self.multipliers
        self.probe.magnitudes = self.magnitudes
        self.newton = NewtonStep(self.probe)

    cdef Verdict decide(self) noexcept nogil:
        """Judge the run where it stopped. What this evaluates is not charged to the run."""
        cdef Counts before = self.evaluator.counts
        cdef double deadline = self.evaluator.watch.deadline
        self.run.running()
        self.evaluator.budget, self.evaluator.exhausted = LLONG_MAX, False
        self.evaluator.watch.deadline, self.evaluator.watch.expired = INFINITY, False
        self.verdict, self.fresh = self.pronounce(), True
        self.spent = Counts(self.evaluator.counts.function - before.function,
                            self.evaluator.counts.gradient - before.gradient,
                            self.evaluator.counts.hessian - before.hessian)
        self.evaluator.counts, self.evaluator.budget = before, self.run.rules.max_evaluations
        self.evaluator.watch.deadline = deadline
        return self.verdict

    cdef void reopen(self) noexcept nogil:
        """The solver carries on with what the check found, so the check was not the final one, and is charged."""
        self.fresh = False
        self.evaluator.counts.function = min(self.evaluator.counts.function + self.spent.function,
                                             self.evaluator.budget)
        self.evaluator.counts.gradient += self.spent.gradient
        self.evaluator.counts.hessian += self.spent.hessian

    cdef Verdict pronounce(self) noexcept nogil:
        cdef Stop stop = self.run.stop
        cdef bint defined = self.examine()
        if stop >= CALLBACK:
            return INTERRUPTED
        if stop == INFEASIBLE_LINEAR or stop == INFEASIBLE_NONLINEAR and self.worst >= 0:
            return INFEASIBLE
        if stop == UNBOUNDED:
            return IS_UNBOUNDED
        if self.stationary and RUNNING < stop <= FINISHED:
            return CONVERGED
        if self.stationary and self.optimality <= CONVERGED_BELOW and stop < UNDEFINED_START:
            return CONVERGED if stop <= GAVE_UP and stop != ACCURACY_NOT_ACHIEVED else ACCEPTABLE
        if MAX_ITERATIONS <= stop <= MAX_SECONDS and not (stop == MAX_ITERATIONS and self.ran_away()):
            return LIMIT
        if self.stationary and stop <= GAVE_UP:
            return ACCEPTABLE
        if self.ran_away():
            self.run.stop = UNBOUNDED
            return IS_UNBOUNDED
        return STALLED if defined and stop < UNDEFINED_START else FAILED

    cdef bint examine(self) noexcept nogil:
        """Fill in the findings. False if the problem cannot be evaluated at the point."""
        cdef int i, first, n = self.domain.n
        cdef Stop stop = self.run.stop
        cdef double* x = self.point.x
        # A run that was told to stop spending is not examined at a further cost of Python calls or of time.
        cdef bint sparing = stop >= CALLBACK or stop == MAX_SECONDS or (
            stop == MAX_EVALUATIONS and self.evaluator.calls_python)
        self.point.assign(self.run.current)
        self.stationary = self.flat = self.escapes = self.saddle = False
        self.optimality = self.relative_step = NAN
        self.domain.sizes(x, 1e-2, self.sizes)
        for i in range(self.domain.total):
            self.multipliers[i], self.active[i] = 0, NOT_HELD
        if stop == INFEASIBLE_LINEAR:
            self.domain.project(x)
        if not isfinite(self.point.f) and stop != EXCEPTION:
            fill(self.point.nonlinear, NAN, self.point.c)
            self.point.f = NAN
            if all_finite(n, x):
                self.evaluator.values(x)
                self.point.f = self.evaluator.objective[self.evaluator.slot]
                copy(self.point.nonlinear, self.evaluator.constraints[self.evaluator.slot], self.point.c)
        cdef bint defined = isfinite(self.point.f) and all_finite(self.point.nonlinear, self.point.c)
        cdef bint derived = self.evaluator.derived and equal(n, x, self.evaluator.derived_at)
        if not sparing and not self.evaluator.residual_count:
            self.evaluator.sharpen()
        derived = defined and (derived or not sparing) and self.evaluator.derivatives(x, GRADIENT)
        if derived:
            copy(n, self.evaluator.gradient, self.point.g)
            copy(<Py_ssize_t>self.point.nonlinear * n, self.evaluator.jacobian, self.point.jacobian)
        else:
            fill(<Py_ssize_t>self.point.nonlinear * n, 0, self.point.jacobian)
        self.check_feasibility()
        if not derived or stop == INFEASIBLE_LINEAR:
            return defined
        first = self.find_multipliers(FEASIBLE_BELOW)
        if sparing or self.worst >= 0 or stop == UNBOUNDED:
            return True
        if self.check_offset():
            return True
        if self.evaluator.sharpen() and self.evaluator.derivatives(x, GRADIENT):
            copy(n, self.evaluator.gradient, self.point.g)
            self.find_multipliers(FEASIBLE_BELOW)
        self.check_curvature()
        # An interior-point method ends a little way from its active constraints.
        if not self.stationary and (self.domain.bounded or self.working.m):
            if self.find_multipliers(1e-4) > first:
                self.check_curvature()
            if not self.stationary:
                self.find_multipliers(FEASIBLE_BELOW)
        return True

    cdef void check_feasibility(self) noexcept nogil:
        cdef int i
        cdef double amount, relative
        self.domain.stack(self.point.x, self.point.c, self.values)
        self.domain.weigh(self.point.x, self.point.c, self.point.jacobian)
        self.violation, self.relative_violation, self.worst = 0, 0, -1
        for i in range(self.domain.total):
            self.magnitudes[i] = max(self.domain.magnitude(i, self.sizes, self.point.jacobian), 1e-300)
            amount = excess(self.values[i], self.domain.low[i], self.domain.high[i])
            self.violation, relative = max(self.violation, amount), amount / self.magnitudes[i]
            # A parameter with a large offset makes every term look large. So a plain violation must be mere rounding.
            if relative > self.relative_violation and (relative > FEASIBLE_BELOW or amount > 1e-6 and relative > 1e-13):
                self.worst, self.relative_violation = i, relative
        if not all_finite(self.point.nonlinear, self.point.c):
            self.violation = NAN

    cdef int find_multipliers(self, double nearness) noexcept nogil:
        """The multipliers of the right signs that leave the least of the gradient. Returns how many sides are near."""
        cdef int i, count = 0, n = self.domain.n
        cdef bint at_lower, at_upper
        cdef double unit = 0
        if self.working.m:
            self.qp.restart(self.sizes)
            copy(<Py_ssize_t>self.point.nonlinear * n, self.point.jacobian,
                 self.qp.rows + <Py_ssize_t>self.domain.linear * n)
        else:
            copy(n, self.sizes, self.working.unit)
            self.working.clear()
        for i in range(self.domain.total):
            at_lower = self.values[i] - self.domain.low[i] <= nearness * self.magnitudes[i]
            at_upper = self.domain.high[i] - self.values[i] <= nearness * self.magnitudes[i]
            count += at_lower + at_upper
            self.active[i] = AT_LOWER if at_lower else AT_UPPER if at_upper else NOT_HELD
            self.multipliers[i] = 0
            if self.working.m:
                self.qp.lower[i], self.qp.upper[i] = 0 if at_lower else -INFINITY, 0 if at_upper else INFINITY
                self.qp.wanted[i] = self.active[i]
            elif at_lower and (at_upper or self.point.g[i] > 0) or at_upper and self.point.g[i] < 0:
                self.working.add(i, self.active[i])
                self.multipliers[i] = self.point.g[i]
        if self.working.m:
            for i in range(n):
                unit = max(unit, fabs(self.point.g[i]) * self.sizes[i])
            for i in range(n):
                self.qp.gradient[i] = self.point.g[i] / unit if unit > 0 else 0
            fill(self.domain.total, INFINITY, self.qp.tolerance)
            self.qp.solve(0)
            for i in range(self.working.free, n):
                self.multipliers[self.working.member[i]] = self.qp.multipliers[self.working.member[i]] * unit
            # A constraint that carries no weight must not hide the directions that leave it.
            for i in range(self.working.free, n):
                if self.qp.lower[self.working.member[i]] != self.qp.upper[self.working.member[i]] and fabs(
                        self.multipliers[self.working.member[i]]) * self.working.length(self.working.member[i]) \
                        <= 1e-13 * unit:
                    self.multipliers[self.working.member[i]] = 0
                    self.working.drop(i)
        return count

    cdef double model_terms(self, const double* sizes) noexcept nogil:
        """How far the residuals move when each parameter moves by its size; 0 unless their factor is at hand."""
        cdef int j, n = self.domain.n
        cdef double terms = 0
        if self.evaluator.derived & FACTOR and equal(n, self.point.x, self.evaluator.derived_at):
            for j in range(n):
                terms += column_norm(j + 1, self.evaluator.factor + j, n + 1) * fabs(sizes[j])
        return terms

    cdef double residual_noise(self) noexcept nogil:
        """The rounding error of a sum of squares."""
        cdef double error = DBL_EPSILON * self.model_terms(self.point.x)
        return error * (sqrt(self.point.f / self.evaluator.residual_count) + 4 * error)

    cdef bint check_offset(self) noexcept nogil:
        """The quick test for least squares: Gauss-Newton's step, where J has full rank and nothing is in its way."""
        cdef int j, n = self.domain.n
        cdef double column, left = 0, stiffness = 0
        if not self.evaluator.residual_count or not (self.newton.dense or self.evaluator.derived & FACTOR):
            return False
        if self.point.f == 0 and self.run.first_objective > 1e-280:
            self.optimality, self.relative_step, self.stationary = 0, 0, True
            return True
        if not self.evaluator.derivatives(self.point.x, FACTOR):
            return False
        if self.run.first_objective <= 1e-280:
            self.check_underflow()
            return True
        if self.point.f > 1e-10:
            self.narrow_sizes()
        if self.working.free < n or not self.run.iterations:
            return False
        cdef const double* r = self.evaluator.factor
        for j in range(n):
            column = column_norm(j + 1, r + j, n + 1)
            if not fabs(r[j * (n + 1) + j]) > 1e-7 * column:
                return False
            stiffness += (column * self.sizes[j]) ** 2
            self.step[j] = -r[j * (n + 1) + n]
            left += self.step[j] * self.step[j]
        solve_upper(n, r, n + 1, self.step)
        self.relative_step = self.domain.relative_step(self.point.x, self.step, has_a_floor(self.point.f, left))
        self.rate(left, 4 * DBL_EPSILON * self.point.f + self.residual_noise(), stiffness)
        self.stationary = self.optimality <= CONVERGED_BELOW * (10 if self.evaluator.differenced else 1) and (
            self.relative_step <= ACCEPTABLE_BELOW or left <= 1e-14 * self.point.f)
        return self.stationary

    cdef void narrow_sizes(self) noexcept nogil:
        """A parameter far below its start is not zero if the fit hangs on it, as a does in a exp(b x) for a large b."""
        cdef int j, n = self.domain.n
        cdef double matters
        cdef bint narrowed = False
        for j in range(n):
            if self.sizes[j] > fabs(self.point.x[j]):
                matters = 1e4 * sqrt(self.point.f) / column_norm(j + 1, self.evaluator.factor + j, n + 1)
                if matters < self.sizes[j]:
                    self.sizes[j], narrowed = max(matters, fabs(self.point.x[j])), True
        if narrowed:
            self.find_multipliers(FEASIBLE_BELOW)

    cdef void check_underflow(self) noexcept nogil:
        """The residuals were too small to square from the start, so that the objective has shown nothing."""
        cdef int n = self.domain.n
        self.optimality = column_norm(n, self.evaluator.factor + n, n + 1) / max(self.model_terms(self.point.x), 1e-300)
        self.stationary = self.optimality <= 1e-10

    cdef void check_curvature(self) noexcept nogil:
        cdef int i, n = self.domain.n
        cdef double gap = 0, slopes = 0, noise = 4 * DBL_EPSILON * fabs(self.point.f), weight
        if self.evaluator.residual_count:
            noise += self.residual_noise()
        for i in range(self.domain.total):
            weight = self.multipliers[i]
            if weight != 0:
                gap += fabs(weight * (self.values[i] - (self.domain.low[i] if weight > 0 else self.domain.high[i])))
                slopes += fabs(weight) * self.magnitudes[i]
                noise += 4 * DBL_EPSILON * fabs(weight) * self.domain.magnitude(i, self.point.x, self.point.jacobian)
        self.probe.fall, self.stationary = 0, False
        if not self.newton.compute(noise):
            return
        noise += self.newton.rounding
        if not noise + self.newton.stiffness + self.newton.steepness < INFINITY:
            return
        if self.evaluator.residual_count and not self.working.free:
            self.newton.stiffness = self.model_terms(self.sizes) ** 2
        self.flat = self.newton.doubtful
        self.relative_step = self.domain.relative_step(
            self.point.x, self.newton.step, has_a_floor(self.point.f, self.newton.decrement + gap))
        self.rate(self.newton.decrement + gap, noise, self.newton.stiffness + slopes)
        if self.optimality <= ACCEPTABLE_BELOW:
            self.look_around(noise, slopes)
        cdef bint level = self.optimality <= ACCEPTABLE_BELOW and self.newton.steepness <= 1e-4 * (
            fabs(self.point.f) + slopes + self.newton.stiffness)
        if self.probe.fall > self.newton.decrement:
            for i in range(n):
                self.step[i] = self.probe.best[i] - self.point.x[i]
            self.relative_step = self.domain.relative_step(self.point.x, self.step, has_a_floor(self.point.f, INFINITY))
            # Each probe adds rounding errors of its own.
            self.rate(self.probe.fall + gap, 16 * noise + self.newton.probe_noise(), self.newton.stiffness + slopes)
            self.escapes = self.optimality > 10 * CONVERGED_BELOW
            self.saddle = self.escapes and level
        self.stationary = self.optimality <= 10 * CONVERGED_BELOW or (
            self.optimality <= ACCEPTABLE_BELOW and self.relative_step <= ACCEPTABLE_BELOW)
        if not self.stationary and not self.escapes and self.relative_step <= 1e-5 and gap <= self.newton.decrement \
                and self.lost_in_noise():
            self.stationary, self.optimality = True, ACCEPTABLE_BELOW

    cdef void look_around(self, double noise, double slopes) noexcept nogil:
        """The model says that this is a minimum. Probe wherever it has a known way of being wrong."""
        cdef int j, n = self.domain.n
        cdef double reach = 0, size = max(fabs(self.point.f), fabs(self.run.first_objective - self.point.f))
        cdef bint long_step = self.relative_step > ACCEPTABLE_BELOW
        for j in range(n):
            reach = max(reach, fabs(self.newton.step[j]) / max(self.sizes[j], self.domain.typical[j]))
        # An asymptote, or an inflection: almost no curvature along the step.
        if long_step or reach > 1e-13 and self.newton.decrement < 1e-5 * size * reach * reach:
            self.probe.search(self.newton.step, 1, 4096, noise)
        # A plateau.
        if (self.flat or long_step) and self.newton.dense and self.working.free:
            for j in range(n):
                self.step[j] = self.working.side[j] == NOT_HELD and self.newton.is_inert(j)
            self.probe.leave_plateau(self.step)
        # A differenced Hessian that is mostly error, as beside an edge of the function's domain, explains any slope.
        if not self.evaluator.exact_hessian and self.newton.dense:
            self.newton.try_steep_axes(1e-3 * max(fabs(self.point.f), 1e-3 * size), noise)
        # A constraint whose gradient vanishes, such as x y = 0 at the origin: its multiplier is without meaning.
        if self.point.nonlinear and self.newton.coupling > 1e8 * (slopes + size):
            self.probe.try_axes()

    cdef void rate(self, double left, double noise, double stiffness) noexcept nogil:
        """Set `optimality` from the fall that is left."""
        cdef double size = fabs(self.point.f), fall = fabs(self.run.first_objective - self.point.f), vanishing, step
        if not isfinite(fall):
            fall = max(size, stiffness)     # the solver never evaluated its start
        fall = max(fall, 1e-6 * min(stiffness, 1e6 * size if size > 1e-10 else INFINITY))   # or started at the answer
        if left <= noise:
            # Rounding hides it. Report it all the same, on a scale on which it passes.
            self.optimality = sqrt(left / max(min(size, fall), noise / CONVERGED_BELOW ** 2, 1e-300)) / 2
            return
        self.optimality = sqrt(left / min(size, fall))
        if left >= 1e-2 * size or size <= 1e-14 * min(stiffness, fall):
            # The objective is on its way to zero, so it is no scale for itself. The step must be small too.
            vanishing = 10 * sqrt(left / min(stiffness, fall))
            step = min(self.relative_step, 100 * vanishing) if has_a_floor(size, left) else self.relative_step
            self.optimality = min(self.optimality, max(vanishing, step))

    cdef bint lost_in_noise(self) noexcept nogil:
        """Whether the objective, measured over a fraction of Newton's step, is too rough to show the promised fall."""
        cdef int k
        cdef double t, fall
        for k in range(-2, 3):
            t = k / 16.0
            if k:
                fall = self.probe.fall_along(self.newton.step, t)
                if isfinite(fall) and fabs(fall - t * (2 - t) * self.newton.decrement) > 0.2 * self.newton.decrement:
                    return True
        return False

    cdef bint ran_away(self) noexcept nogil:
        """Whether a feasible run ended, still falling, so far from its start that rounding must have stopped it."""
        cdef double fall = self.run.first_objective - self.point.f
        cdef double origin = max_abs(self.domain.n, self.domain.origin)
        cdef int j
        cdef double growth = max_abs(self.domain.n, self.point.x) / (origin if origin > 0 else 1)
        if self.relative_violation > (1e-2 if growth > 1e20 else 0) or self.domain.is_fenced(self.point.x) or not (
                self.point.f < 0 and fall > self.run.first_scale):
            return False
        if growth > 1e50 or growth > 1e9 and fall > 1e9 * self.run.first_scale:
            return True
        for j in range(self.domain.n):     # or into a pole on a bound, as log(x) has
            self.step[j] = self.point.x[j] if not self.active[j] else (
                self.domain.low[j] if self.active[j] == AT_LOWER else self.domain.high[j])
        return not self.evaluator.values(self.step) and self.evaluator.objective[self.evaluator.slot] == -INFINITY

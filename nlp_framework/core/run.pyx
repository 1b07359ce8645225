"""`Run`: all that a solver sees of a problem. It evaluates, counts, records and stops. python_run.pyx adds arrays."""

from libc.math cimport INFINITY, NAN, fabs, isfinite, sqrt

from nlp_framework.core.evaluator cimport ASKED_OBJECTIVE, FACTOR, GRADIENT, SPARSE_HESSIAN, SPARSE_JACOBIAN
from nlp_framework.core.history cimport CHANGE, EVALUATIONS, GRADIENTS, MAX_GRADIENT, OBJECTIVE, RESTARTS, VIOLATION
from nlp_framework.core.invariants cimport invariant
from nlp_framework.core.rules cimport (
    GAVE_CURVATURE, GAVE_DECREMENT, GAVE_GRADIENT, GAVE_ITERATES, HEEDED_LIMIT, TOOK_SEED, Progress, has_a_floor,
)
from nlp_framework.core.scales cimport confirm_scales
from nlp_framework.core.stops cimport *
from nlp_framework.linalg.dense cimport copy, dot, max_abs, norm
from nlp_framework.linalg.memory cimport to_array

from nlp_framework.core.domain import altered
from nlp_framework.core.history import read_rows
from nlp_framework.core.iterate import Iterate

# After a relative step this short the error of a forward difference would steer the next, so differences are refined.
# That of a Jacobian is multiplied by the residuals, and matters later.
cdef double REFINING_STEP = 1e-4, LEAST_SQUARES_REFINING_STEP = 1e-6

# A witness of unboundedness is sought once the objective has lost the first many times its first size, which few
# bounded ones do, and again whenever the loss has grown by the second factor.
cdef double SUSPICIOUS_DECREASE = 1e9, FURTHER_DECREASE = 1e3
# A run that expects less than this share of its objective and of its progress has nothing to gain from the noise.
cdef double NOTHING_LEFT = 1e-12

cdef enum:
    TELLING_STEPS = 2   # a solver that takes each gradient after its iterate has no change in it to show before then

cdef Referee NO_REFEREE = Referee()


cdef class Run:
    """A solver's view of one solve. It always minimises: a maximised objective arrives negated."""

    def __cinit__(self, problem, Rules rules not None):
        self.problem, self.rules, self.arena, self.history = problem, rules, Arena(), History()
        self.evaluator = problem._evaluator()
        self.domain = Domain(problem, self.evaluator.pattern)
        if self.evaluator.n != self.domain.n:
            raise altered(problem)
        self.evaluator.lower, self.evaluator.upper = self.domain.low, self.domain.high
        self.evaluator.is_random, self.watch = problem._is_random, self.evaluator.watch
        self.n, self.sign = self.domain.n, -1 if problem.maximize else 1
        self.x0, self.moved = self.arena.reals(self.n), self.arena.reals(self.n)
        self.projected, self.earlier_gradient = self.arena.reals(self.n), self.arena.reals(self.n)
        self.current, self.first_x = self.point(), self.arena.reals(self.n)
        self.spare = Point(self.n, self.domain.nonlinear, self.arena)
        self.scales, self.incumbent, self.referee = Scales(self.domain), Incumbent(self.domain), NO_REFEREE
        self.has_callback = rules.callback is not None

    cdef Point point(self):
        return Point(self.n, self.domain.nonlinear, self.arena, self.domain.pattern.size, self.dense)

    cdef int use_storage(self, str storage) except -1:
        self.dense = storage == "dense"
        return self.domain.make_dense() if self.dense else 0

    cdef Pattern residual_pattern(self):
        self.require(SPARSE_JACOBIAN)
        return self.evaluator.residual_pattern

    cdef Pattern hessian_pattern(self):
        self.require(SPARSE_HESSIAN)
        return self.evaluator.hessian_pattern

    cdef object shape(self):
        return self.problem.shape

    cdef int column(self, str name) except -1:
        return self.history.column(name)

    cdef int require(self, int wanted) except -1:
        if not self.evaluator.prepare(wanted):
            error, self.watch.error = self.watch.error, None
            self.watch.broken = False
            raise error
        return 0

    cdef int prefer(self, str name, double value) except -1:
        return self.rules.prefer(name, value)

    cdef int cap_iterations(self, long long most, str option=None) except -1:
        cdef Rules rules = self.rules
        if "max_iterations" not in rules.given:
            most = most if option is not None and not rules.staged else min(most, rules.max_iterations)
        elif most < rules.max_iterations:
            rules.ignored += (("max_iterations", f"{option or 'the limit of the solver'} is lower, at {most:,}"),)
        elif most > rules.max_iterations:
            most = rules.max_iterations
            self.ignore(option or "", f"max_iterations is lower, at {most:,}")
        rules.max_iterations = rules.stage_iterations = most
        return 0

    cdef int ignore(self, str options, str reason) except -1:
        if self.rules.own:
            for name in options.split():
                if self.rules.own.get(name) is not None and name not in dict(self.rules.ignored):
                    self.rules.ignored += ((name, reason),)
        return 0

    cdef int seen(self) noexcept nogil:
        return self.rules.seen | self.rules.always_seen | (GAVE_ITERATES | HEEDED_LIMIT if self.started else 0)

    cdef int missed(self) noexcept nogil:
        cdef bint cut_short = not self.iterations and self.stop >= (UNDEFINED_START if self.started else MAX_ITERATIONS)
        if cut_short:
            return 0
        return ~(self.seen() | (GAVE_GRADIENT | GAVE_DECREMENT if self.iterations < TELLING_STEPS else 0))

    cdef int hand_over(self, str method) except -1:
        self.history.methods = [method]
        return 0

    cdef void reset(self, const double* start) noexcept nogil:
        self.domain.begin(start)
        copy(self.n, start, self.x0)
        self.domain.project(self.x0)
        copy(self.n, self.x0, self.current.x)
        copy(self.n, self.x0, self.first_x)
        self.scales.begin()
        self.incumbent.clear()
        self.evaluator.begin(self.x0)
        self.evaluator.budget = self.rules.max_evaluations
        self.history.clear()
        self.resume(self.x0)
        self.iterations = self.restarts = self.curved_down = self.rules.seen = 0
        self.started = self.resumed = False
        self.current.f = self.first_objective = NAN
        self.suspected = 0

    cdef void resume(self, const double* x) noexcept nogil:
        copy(self.n, x, self.x0)
        self.rules.clear()
        self.scales.resume()
        self.history.discard()
        self.expect(NULL, NULL, NAN, NULL)
        self.stop, self.resumed, self.feasible, self.idle = RUNNING, self.started, True, 0
        self.has_gradient = self.had_gradient = False
        self.settled, self.has_no_hessian, self.last_decrement = True, False, NAN

    cdef inline bint running(self) noexcept nogil:
        if self.stop == RUNNING and self.evaluator.halted():
            self.stop = (EXCEPTION if self.watch.broken else
                         MAX_EVALUATIONS if self.evaluator.exhausted else MAX_SECONDS)
        return self.stop == RUNNING

    cdef inline void halt(self, Stop reason) noexcept nogil:
        if self.running():
            self.stop = reason

    cdef bint stall(self, Stop reason) noexcept nogil:
        if self.running() and self.refine():
            self.retry()
            return True
        self.halt(reason)
        return False

    cdef void abandon(self, const double* x, Stop reason) noexcept nogil:
        copy(self.n, x, self.current.x)
        self.current.f = NAN
        self.halt(reason)

    cdef void conclude(self, Stop reason) noexcept nogil:
        invariant(self.stop != RUNNING and reason != RUNNING, "only a stop that has fired is renamed")
        self.stop = reason

    cdef bint reopen(self) noexcept nogil:
        if self.stop < MAX_ITERATIONS and self.may_go_on():
            self.stop = RUNNING
        return self.stop == RUNNING

    cdef void return_to(self, Point point, Stop reason) noexcept nogil:
        copy(self.n, point.x, self.current.x)
        copy(point.nonlinear, point.c, self.current.c)
        self.current.f, self.stop = point.f, reason

    cdef void suspect_unbounded(self) noexcept nogil:
        cdef double decrease = self.first_objective - self.current.f
        if self.running() and decrease > FURTHER_DECREASE * self.suspected:
            self.suspected = decrease
            if self.referee.is_unbounded(self.current, self.first_x, self.first_objective):
                self.halt(UNBOUNDED)

    cdef Counts charge(self, Counts counts) noexcept nogil:
        cdef long long rest = max(0, counts.function - (self.evaluator.budget - self.evaluator.counts.function))
        self.evaluator.count(Counts(counts.function - rest, counts.gradient, counts.hessian))
        return Counts(rest, 0, 0)

    cdef void smooth(self, double share) noexcept with gil:
        if share == 0 and not self.smoothed:
            return
        try:
            if not self.smoothed:
                self.scales.sizes(self.x0, 1, self.spare.x)
                self.evaluator.measure_switches(self.x0, self.first_x, self.spare.x)
            self.smoothed = share != 0
            self.evaluator.smooth(share)
        except BaseException as error:
            self.watch.keep_error(error)
        self.current.f = NAN

    cdef void retry(self, bint same=True) noexcept nogil:
        self.resumed = same

    cdef bint refine(self) noexcept nogil:
        cdef double progress = fabs(self.first_objective - self.current.f)
        cdef double size = min(max(fabs(self.current.f), NOTHING_LEFT * progress), progress)
        if self.evaluator.sharpen():
            return True
        return self.evaluator.calls_python and self.started and not self.last_decrement <= NOTHING_LEFT * size and (
            self.calibrate(self.current.x))

    cdef bint calibrate(self, const double* x) noexcept nogil:
        cdef bint changed = self.evaluator.calibrate(x)
        if changed and self.evaluator.differenced:
            self.scales.begin()     # those from the columns may have been noise
        return changed

    cdef bint has_been_feasible(self) noexcept nogil:
        return self.incumbent.exists()

    cdef bint is_spent(self) noexcept nogil:
        return self.evaluator.halted()

    cdef bint has_iterates(self) noexcept nogil:
        return self.started

    cdef double precision(self) noexcept nogil:
        return self.rules.precision

    cdef long long random_seed(self) noexcept nogil:
        self.rules.seen |= TOOK_SEED
        return self.rules.seed

    cdef bint is_least_squares(self) noexcept nogil:
        return self.evaluator.residual_count != 0

    cdef bint is_differenced(self) noexcept nogil:
        return self.evaluator.differenced

    cdef bint has_exact_hessian(self) noexcept nogil:
        return self.evaluator.exact_hessian

    cdef bint omits_squares(self) noexcept nogil:
        return self.evaluator.omits_squares

    cdef bint begin(self, Point point, int wanted) noexcept nogil:
        copy(self.n, self.x0, point.x)
        if self.evaluate(point) and (self.linearise(point) != NULL if wanted & FACTOR else self.differentiate(point)):
            if self.scales.any_guessed:
                self.scales.learn(point, not self.started)
                if not self.started:
                    copy(self.n, self.scales.scale, self.moved)
                    confirm_scales(self.domain, self.evaluator, point, self.spare, self.moved, self.scales.scale,
                                   self.incumbent)
                    self.running()
            return True
        if not self.started:
            copy(self.n, point.x, self.current.x)
            self.current.f = point.f
        self.halt(UNDEFINED if self.started else UNDEFINED_START)
        return False

    cdef bint evaluate(self, Point point) noexcept nogil:
        self.domain.project(point.x)
        if self.stop or not self.evaluator.ask_values(point.x, ASKED_OBJECTIVE):
            point.f = INFINITY
            self.running()
            return False
        point.f = self.evaluator.objective[self.evaluator.slot]
        copy(point.nonlinear, self.evaluator.constraints[self.evaluator.slot], point.c)
        if not self.smoothed:
            self.incumbent.offer(point, NULL)
        return True

    cdef bint move(self, Point point, double length, const double* direction, Point trial) noexcept nogil:
        cdef int j
        for j in range(self.n):
            trial.x[j] = point.x[j] + length * direction[j]
        return self.evaluate(trial)

    cdef bint differentiate(self, Point point) noexcept nogil:
        if self.stop or not self.evaluator.derivatives(point.x, GRADIENT):
            self.running()
            return False
        copy(self.n, self.evaluator.gradient, point.g)
        copy(point.size, self.evaluator.entries, point.entries)
        if point.jacobian != NULL and point.jacobian != point.entries:
            self.domain.pattern.scatter(point.entries, point.jacobian)
        return True

    cdef const double* linearise(self, Point point) noexcept nogil:
        if self.stop or not self.evaluator.derivatives(point.x, FACTOR):
            self.running()
            return NULL
        return self.evaluator.factor if self.differentiate(point) else NULL

    cdef bint second_derivatives(self, Point point, const double* multipliers, double* out) noexcept nogil:
        cdef bint finite = not self.stop and self.evaluator.hessian(point.x, 1, multipliers, out)
        return self.running() and finite

    cdef bint sparse_residuals(self, Point point, double* residuals, double* entries) noexcept nogil:
        cdef bint finite = not self.stop and self.evaluator.sparse_residuals(point.x, residuals, entries)
        return self.running() and finite

    cdef bint sparse_hessian(self, Point point, double weight, const double* multipliers, double* out) noexcept nogil:
        cdef bint finite = not self.stop and self.evaluator.sparse_hessian(point.x, weight, multipliers, out)
        return self.running() and finite

    cdef void note_negative_curvature(self) noexcept nogil:
        self.curved_down += 1

    cdef bint advance(self, Point point) noexcept nogil:
        return self.record_point(point, True, True)

    cdef void keep(self, Point point) noexcept nogil:
        self.record_point(point, False, False)

    cdef bint record_point(self, Point point, bint with_gradient, bint with_rules) noexcept nogil:
        cdef int j, n = self.n
        cdef bint stepped = self.started and not self.resumed
        cdef Progress now
        if self.stop == EXCEPTION or not isfinite(point.f):
            self.halt(UNDEFINED)
            return False
        for j in range(n):
            self.moved[j] = point.x[j] - self.current.x[j]
        self.scales.visit(point.x)
        if point.nonlinear and with_gradient and not self.smoothed:
            self.incumbent.offer(point, point.entries)
        if not self.started:
            self.first_objective, self.first_scale = point.f, fabs(point.f)
            copy(n, point.x, self.first_x)
        self.measure(point, self.gradient_for_rules(point, with_gradient), stepped, &now)
        if self.first_scale == 0:
            self.first_scale = now.fall
        self.idle = self.idle + 1 if stepped and not point.f < self.current.f else 0
        self.current.f, self.last_decrement = point.f, now.decrement
        copy(n, point.x, self.current.x)
        copy(point.nonlinear, point.c, self.current.c)
        self.iterations += stepped
        self.write_row(point, &now, with_gradient)
        self.started, self.resumed = True, False
        self.expect(NULL, NULL, NAN, NULL)
        if with_rules and self.feasible:
            self.apply_rules(&now)
        if not self.may_go_on():
            self.halt(MAX_ITERATIONS)
        self.watch.poll(<double>n * n * n)
        self.check_invariants()
        return self.running()

    cdef inline const double* gradient_for_rules(self, Point point, bint with_gradient) noexcept nogil:
        """The method's projected gradient; else ours, if there are bounds at most; else NULL."""
        if self.next_gradient != NULL:
            return self.next_gradient
        if with_gradient:
            self.project_gradient(point.x, point.g)
        # For a Python solver this may be the gradient of the iterate before.
        return self.projected if self.has_gradient and self.domain.total == self.n else NULL

    cdef inline void measure(self, Point point, const double* gradient, bint stepped, Progress* now) noexcept nogil:
        now.objective, now.previous = point.f, self.current.f if stepped else NAN
        now.fall = fabs(self.first_objective - point.f)
        now.max_gradient = max_abs(self.n, gradient) if gradient != NULL else NAN
        now.decrement = self.decrement if self.decrement == self.decrement else self.estimate_decrement(gradient)
        cdef bint may_vanish = has_a_floor(point.f, now.decrement)
        now.relative_step = self.scales.relative_step(point.x, self.moved, may_vanish) if stepped and (
            self.next_step == NULL or self.evaluator.differenced) else NAN
        if now.relative_step < (LEAST_SQUARES_REFINING_STEP if self.evaluator.residual_count else REFINING_STEP):
            self.evaluator.sharpen()
        if self.next_step != NULL:
            now.relative_step = self.scales.relative_step(point.x, self.next_step, may_vanish)
        now.settled, now.repeated = self.settled, self.resumed
        if self.rules.any_set:
            measure_for_sas(self, point, gradient, stepped, now)

    cdef inline void write_row(self, Point point, const Progress* now, bint with_gradient) noexcept nogil:
        cdef double* row = self.history.pending
        if self.resumed:
            self.history.discard()
            return
        # The point from which another method has resumed has no row. The change is still that between the rows, and
        # a ratio for the step from that point would not belong to it.
        cdef double before = self.history.rows[self.history.last + OBJECTIVE] if self.history.count else NAN
        if self.history.ratio_column and before != self.sign * now.previous:
            row[self.history.ratio_column] = NAN
        row[OBJECTIVE], row[CHANGE] = self.sign * point.f, before - self.sign * point.f
        row[EVALUATIONS], row[GRADIENTS] = self.evaluator.counts.function, self.evaluator.counts.gradient
        row[VIOLATION], row[RESTARTS] = self.domain.violation(point.x, point.c), self.restarts
        row[MAX_GRADIENT] = now.max_gradient if with_gradient else NAN
        self.history.commit()
        if self.has_callback:
            self.call_back()

    cdef inline void apply_rules(self, const Progress* now) noexcept nogil:
        if now.objective < 0 and now.fall > SUSPICIOUS_DECREASE * self.first_scale:
            self.suspect_unbounded()
        if self.may_stop():
            self.halt(self.rules.test(now))

    cdef inline void check_invariants(self) noexcept nogil:
        invariant(self.evaluator.counts.function <= self.evaluator.budget, "the budget is never overshot")
        invariant(self.history.count <= self.iterations + 1, "the history has a row for each step, and the start")
        invariant(self.started and isfinite(self.current.f), "an iterate is defined")
        invariant(self.stop != RUNNING or self.iterations < self.rules.max_iterations, "max_iterations ends the run")

    cdef void project_gradient(self, const double* x, const double* gradient) noexcept nogil:
        """Keep the gradient, less its components that push against a bound."""
        cdef int j
        self.projected, self.earlier_gradient = self.earlier_gradient, self.projected
        self.had_gradient, self.has_gradient = self.has_gradient, True
        for j in range(self.n):
            self.projected[j] = gradient[j]
            if x[j] <= self.domain.low[j] and gradient[j] > 0 or x[j] >= self.domain.high[j] and gradient[j] < 0:
                self.projected[j] = 0

    cdef double estimate_decrement(self, const double* gradient) noexcept nogil:
        """SAS's gconv for CONGRA: with no Hessian, the curvature is taken from the last change in the gradient."""
        cdef int j
        cdef double change = 0
        if gradient == NULL:
            return NAN
        if max_abs(self.n, gradient) == 0:
            return 0
        if gradient != self.projected or not self.had_gradient:
            return NAN
        for j in range(self.n):
            change += (gradient[j] - self.earlier_gradient[j]) ** 2
        if change == 0 and max_abs(self.n, self.moved) == 0:
            return 0
        return dot(self.n, gradient, gradient) * norm(self.n, self.moved) / (2 * sqrt(change))

    cdef void call_back(self) noexcept with gil:
        cdef History history = self.history
        try:
            numbers = to_array(history.used - history.last + 1, history.rows + history.last - 1).tolist()
            row = read_rows(history.names, numbers, self.iterations)[0]
            if history.stage_count:
                row["method"] = history.methods[row["method"]]
            answer = self.rules.callback(Iterate(to_array(self.n, self.current.x), self.problem.names, row))
            if answer is True or type(answer).__name__ in ("bool", "bool_") and answer:
                self.halt(CALLBACK)
        except StopIteration:
            self.halt(CALLBACK)
        except BaseException as error:
            self.watch.keep_error(error)


cdef void measure_for_sas(Run run, Point point, const double* gradient, bint stepped, Progress* now) noexcept nogil:
    cdef int j
    now.sas_decrement = now.decrement
    if run.has_no_hessian and gradient != NULL:
        run.project_gradient(point.x, gradient)
        now.sas_decrement = run.estimate_decrement(run.projected) if not run.resumed else NAN
    now.last_length = norm(run.n, run.moved) if stepped else NAN
    now.last_relative = 0 if stepped else NAN
    now.scaled_gradient = 0 if run.curvature != NULL and gradient != NULL else NAN
    for j in range(run.n):
        if stepped and run.moved[j] != 0:
            now.last_relative = max(now.last_relative, fabs(run.moved[j]) / max(
                fabs(point.x[j]), fabs(run.current.x[j]), run.rules.xsize))
        if now.scaled_gradient == now.scaled_gradient and gradient[j] != 0:
            now.scaled_gradient = max(now.scaled_gradient, fabs(gradient[j]) / sqrt(fabs(point.f * run.curvature[j])))
    run.rules.seen |= ((GAVE_GRADIENT if gradient != NULL else 0)
                       | (GAVE_DECREMENT if now.sas_decrement == now.sas_decrement else 0)
                       | (GAVE_CURVATURE if run.curvature != NULL else 0))


cdef class Method:
    def __cinit__(self, Run run not None, *args, **kwargs):
        self.run, self.arena = run, Arena()

    cdef void minimize(self) noexcept nogil:
        pass

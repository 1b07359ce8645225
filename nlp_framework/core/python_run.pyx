# cython: binding=False, embedsignature=True, embedsignature.format=clinic
# A bound method would otherwise show `self` in its __code__, which libraries such as iminuit take for a parameter.
"""`nlp.Run`: a run as a solver written in Python sees it, with arrays in and out and exceptions for its limits."""

from libc.math cimport INFINITY, NAN, fabs, isfinite

from nlp_framework.core.evaluator cimport (
    ASKED_CONSTRAINTS, ASKED_OBJECTIVE, ASKED_RESIDUALS, FACTOR, GRADIENT, Evaluator,
)
from nlp_framework.core.history cimport MAX_GRADIENT
from nlp_framework.core.products cimport HessianProduct
from nlp_framework.core.rules cimport HEEDED_LIMIT, HEEDED_RULES, Rules
from nlp_framework.core.stops cimport FINISHED, GAVE_UP, MAX_ITERATIONS, NO_PROGRESS, UNDEFINED
from nlp_framework.linalg.dense cimport all_finite, copy, equal, fill, max_abs
from nlp_framework.linalg.memory cimport array_data, new_array, read_array, to_array, to_matrix
from nlp_framework.linalg.sparse cimport Pattern
from nlp_framework.linalg.watch cimport now

from nlp_framework.core.evaluator import check_dense
from nlp_framework.core.iterate import RunStopped
from nlp_framework.core.matrices import Template, WholeHessian, gram_pattern
from nlp_framework.core.reduced_run import without_fixed
from nlp_framework.errors import PluginError, UnsupportedProblem

cdef double FEASIBLE_SHARE = 1e-10      # of the largest parameter: no stop rule applies at a larger violation
cdef double SIGNIFICANT_RISE = 1e-3     # of |f|: a step that raises it by more is no convergence

cdef enum:
    # A solver that stays put has stalled after this many iterations without a decrease: ample for a simplex to turn.
    BASE_IDLE = 100
    IDLE_PER_PARAMETER = 10


cdef class Run(CompiledRun):
    """A solver's view of one solve. It always minimises: a maximised objective arrives negated."""

    @property
    def start(self):
        """The start, moved within the bounds."""
        return to_array(self.n, self.x0)

    @property
    def given_start(self):
        """The start as it was given, which may lie outside the bounds."""
        return to_array(self.n, self.domain.given)

    @property
    def lower(self):
        return to_array(self.n, self.domain.low)

    @property
    def upper(self):
        return to_array(self.n, self.domain.high)

    @property
    def constraint_lower(self):
        """The lower limits of constraints(x): the linear constraints, then the nonlinear. Bounds are not among them."""
        return to_array(self.domain.total - self.n, self.domain.low + self.n)

    @property
    def constraint_upper(self):
        return to_array(self.domain.total - self.n, self.domain.high + self.n)

    @property
    def linear_matrix(self):
        """The rows of the linear constraints."""
        if not self.dense:
            entries = to_array(self.domain.linear_pattern.size, self.domain.coefficients)
            return template(self, "linear", self.domain.linear_pattern, None).matrix(entries)
        self.domain.make_dense()
        return to_matrix(self.domain.linear, self.n, self.domain.matrix, self.n)

    @property
    def storage(self):
        """The kind of matrix that the run gives, "dense" or "sparse". It begins as declared, and may be set."""
        return "dense" if self.dense else "sparse"

    @storage.setter
    def storage(self, storage):
        if not isinstance(storage, str) or storage not in ("dense", "sparse"):
            raise PluginError(f"Given for storage: {storage!r:.60}; the choices are dense and sparse.")
        self.use_storage(str(storage))

    @property
    def is_sparse(self):
        """Whether the problem is large, and most entries of its Jacobians or of its Hessian are always zero."""
        shape = self.shape()
        return shape.sparse_hessian or shape.sparse_jacobian and bool(
            shape.least_squares or shape.linear or shape.nonlinear)

    @property
    def jacobian_sparsity(self):
        """A sparse array with a 1 for each entry that jacobian(x) stores. It costs no evaluation."""
        require_residuals(self)
        return template(self, "residuals", self.residual_pattern(), None).ones()

    @property
    def constraint_sparsity(self):
        """The same for constraint_jacobian(x)."""
        return template(self, "constraints", self.domain.linear_pattern, self.domain.pattern).ones()

    @property
    def hessian_sparsity(self):
        """The same for hessian(x); or None if that would be too large, so that there are only its products."""
        whole = whole_hessian(self)
        return None if whole is None else whole.template.ones()

    @property
    def residual_count(self):
        """The number of residuals, or 0 if the objective is not a sum of squares."""
        if self.evaluator.residual_count < 0:
            self.values_at(self.start, 0)
        return self.evaluator.residual_count

    @property
    def has_hessian(self):
        """Whether hessian(x) is exact rather than differenced."""
        return self.evaluator.exact_hessian

    @property
    def max_iterations(self):
        self.rules.seen |= HEEDED_LIMIT
        return self.rules.max_iterations

    @property
    def max_evaluations(self):
        """The budget of function evaluations, or None."""
        return self.rules.max_evaluations if "max_evaluations" in self.rules.given else None

    @property
    def seed(self):
        """A whole number from which a randomised solver seeds its generator."""
        return self.random_seed()

    def without_fixed(self):
        """This run in the parameters that are not fixed. If they all are, it finishes and raises RunStopped."""
        return without_fixed(self)

    def objective(self, x):
        """The objective at x: NaN or infinite where it cannot be evaluated."""
        return self.evaluator.objective[self.evaluator.slot] if self.values_at(x, ASKED_OBJECTIVE) else NAN

    def residuals(self, x):
        """The weighted residuals, whose squares add up to the objective."""
        cdef double* out
        require_residuals(self)
        cdef bint finite = self.values_at(x, ASKED_RESIDUALS)
        result = new_array(self.residual_count, &out)
        if finite:
            self.evaluator.copy_residuals(self.scratch.x, out)
        else:
            fill(self.evaluator.residual_count, NAN, out)
        self.check_running()
        return result

    def constraints(self, x):
        cdef double* out
        result = new_array(self.domain.total, &out)
        fill(self.domain.total, NAN, out)
        self.accept(x)
        if not self.domain.nonlinear or self.values_at(x, ASKED_CONSTRAINTS):
            self.domain.stack(self.scratch.x, self.evaluator.constraints[self.evaluator.slot], out)
        return result[self.n:]

    def gradient(self, x):
        self.derivatives_at(x, ASKED_OBJECTIVE)
        return to_array(self.n, self.scratch.g)

    def jacobian(self, x):
        """The derivatives of the residuals, one row for each."""
        cdef double* out
        require_residuals(self)
        cdef bint finite = self.derivatives_at(x, ASKED_RESIDUALS)
        if not self.dense:
            return sparse_jacobian(self, finite)
        check_dense(self.residual_count, self.n, "The Jacobian")
        result = new_array((self.evaluator.residual_count, self.n), &out)
        fill(self.evaluator.residual_count * self.n, NAN, out)
        if finite:
            self.evaluator.copy_jacobian(self.scratch.x, out)
        self.check_running()
        return result

    def constraint_jacobian(self, x):
        cdef double* out
        self.accept(x)
        if not self.dense:
            return sparse_constraint_jacobian(self, x)
        check_dense(self.domain.total - self.n, self.n, "The constraints' Jacobian")
        result = new_array((self.domain.total - self.n, self.n), &out)
        if self.domain.nonlinear:
            self.derivatives_at(x, ASKED_CONSTRAINTS)
        self.domain.scatter(self.scratch.entries, out)
        return result

    def hessian(self, x, multipliers=None, double objective_weight=1.0):
        """The Hessian of objective_weight * objective - multipliers . constraints."""
        cdef double* out
        cdef const double* at = self.accept(x)
        kept = read_multipliers(self, multipliers)
        cdef double* weights = NULL if kept is None else array_data(kept) + self.domain.linear
        if not self.dense:
            return sparse_hessian(self, objective_weight, weights)
        check_dense(self.n, self.n, "The Hessian")
        result = new_array((self.n, self.n), &out)
        fill(self.n * self.n, NAN, out)
        if all_finite(self.n, at):
            self.evaluator.hessian(at, objective_weight, weights, out)
        self.check_running()
        return result

    def hessian_product(self, x, vector, multipliers=None, double objective_weight=1.0):
        """hessian(x, multipliers, objective_weight) @ vector, with no dense matrix. NaN where it is undefined."""
        cdef double* out
        cdef double* direction
        self.accept(x)
        _vector, result = new_array(self.n, &direction), new_array(self.n, &out)
        read_vector(vector, self.n, direction, "vector")
        kept = read_multipliers(self, multipliers)
        cdef HessianProduct product = self.product or HessianProduct(self)
        at = (<char*>self.scratch.x)[:self.n * sizeof(double)], objective_weight, kept is None or kept.tobytes()
        if at != self.product_at:
            product.move_to(self.scratch, objective_weight,
                            NULL if kept is None else array_data(kept) + self.domain.linear)
        self.product, self.product_at = product, at
        self.watch.poll(0)
        if not product.compute(direction, out):
            fill(self.n, NAN, out)
        self.check_running()
        return result

    def iterate(self, x, **columns):
        """Record x as the next iterate (the first call is iteration 0). False once a stop rule fires."""
        return self.take_iterate(x, columns, True)

    def record(self, x, **columns):
        """Like iterate, for a library that has stop rules of its own: False only at a limit or by the callback."""
        return self.take_iterate(x, columns, False)

    def finish(self, x, converged=True):
        """End the run at x. `converged` is the solver's claim, which the framework then checks."""
        cdef const double* at = self.accept(x)
        if not all_finite(self.n, at):
            self.halt(UNDEFINED)
        elif self.running() or self.stop < MAX_ITERATIONS:
            copy(self.n, at, self.current.x)
            self.current.f = NAN
            self.stop = FINISHED if converged else GAVE_UP

    cdef double* accept(self, object x) except NULL:
        if self.closed:
            raise PluginError("This Run has ended. A solver must not keep its Run after it returns.")
        if self.scratch is None:
            self.scratch = Point(self.n, self.domain.nonlinear, self.arena, self.domain.pattern.size)
        read_vector(x, self.n, self.scratch.x, "x")
        self.watch.work = INFINITY    # any time may have passed in Python, so read the clock
        return self.scratch.x

    cdef int check_running(self) except -1:
        if self.watch.broken:
            raise self.watch.error
        if self.evaluator.halted():
            self.running()
            raise RunStopped()
        return 0

    cdef int values_at(self, object x, int question) except -1:
        """Evaluate at x, which is left in `scratch`. False if x itself is not finite."""
        cdef double* at = self.accept(x)
        cdef Evaluator evaluator = self.evaluator
        if question and evaluator.counts.function:
            self.watch.poll(0)      # an answer from memory would not read the clock
        cdef bint finite = evaluator.ask_values(at, question)
        self.check_running()
        if not all_finite(self.n, at):
            return False
        self.scratch.f = evaluator.objective[evaluator.slot] if finite else INFINITY
        copy(self.domain.nonlinear, evaluator.constraints[evaluator.slot], self.scratch.c)
        if not self.started and equal(self.n, at, self.x0):
            self.first_objective = self.scratch.f
        self.incumbent.offer(self.scratch, NULL)
        return True

    cdef int derivatives_at(self, object x, int question) except -1:
        cdef double* at = self.accept(x)
        cdef Evaluator evaluator = self.evaluator
        if not all_finite(self.n, at):
            fill(self.n, NAN, self.scratch.g)
            fill(self.scratch.size, NAN, self.scratch.entries)
            return False
        evaluator.ask_derivatives(at, question)
        self.check_running()
        copy(self.n, evaluator.gradient, self.scratch.g)
        copy(self.scratch.size, evaluator.entries, self.scratch.entries)
        cdef double* row = self.history.rows + self.history.last
        if self.history.count and row[MAX_GRADIENT] != row[MAX_GRADIENT] and self.domain.total == self.n \
                and equal(self.n, at, self.current.x) and all_finite(self.n, self.scratch.g):
            self.project_gradient(at, self.scratch.g)
            row[MAX_GRADIENT] = max_abs(self.n, self.projected)
        return True

    cdef bint is_nearly_feasible(self, Point point) noexcept:
        """By the terms that the latest Jacobian gives; for a solver that takes none, by the parameters' size."""
        if self.evaluator.derived or not point.nonlinear:
            return self.domain.is_feasible(point.x, point.c, self.evaluator.entries)
        return self.domain.violation(point.x, point.c) <= FEASIBLE_SHARE * max_abs(self.n, point.x)

    cdef bint take_iterate(self, object x, dict columns, bint with_rules) except -1:
        self.accept(x)
        if with_rules:
            self.rules.seen |= HEEDED_RULES
        if self.stop:
            return False
        if not self.values_at(x, 0) or not isfinite(self.scratch.f):
            self.halt(UNDEFINED)
            return False
        cdef Point point = self.scratch
        cdef Evaluator evaluator = self.evaluator
        cdef bint with_gradient = evaluator.derived and equal(self.n, point.x, evaluator.derived_at) \
            and all_finite(self.n, evaluator.gradient)
        if with_gradient:
            evaluator.recall_derivatives(point)
        elif self.history.count and self.history.rows[self.history.last + MAX_GRADIENT] != \
                self.history.rows[self.history.last + MAX_GRADIENT]:
            self.has_gradient = False
        if columns:
            if self.extra_columns is None:
                self.extra_columns = {}
            self.extra_columns[self.history.count] = columns
        self.feasible = self.is_nearly_feasible(point)
        if self.started and not self.has_gradient and not with_gradient and point.f != self.current.f:
            self.decrement = fabs(point.f - self.current.f)     # without derivatives this is all there is to go by
        self.settled = not point.f - self.current.f > SIGNIFICANT_RISE * fabs(self.current.f)
        cdef bint unmoved = self.started and equal(self.n, point.x, self.current.x)
        self.record_point(point, with_gradient, with_rules)
        if with_rules and unmoved and self.idle > BASE_IDLE + IDLE_PER_PARAMETER * self.n:
            self.halt(NO_PROGRESS)
        if self.watch.broken:
            raise self.watch.error
        return self.running()


cdef int read_vector(object source, int count, double* out, str name) except -1:
    try:
        return read_array(source, 1, count, out)
    except ValueError as error:
        raise PluginError(f"Given for {name}: {error}.") from None


cdef int require_residuals(Run run) except -1:
    if not run.evaluator.residual_count:
        raise UnsupportedProblem(
            "This problem has no residuals. A solver that uses them declares it with needs=\"residuals\".")
    return 0


cdef object read_multipliers(Run run, object multipliers):
    cdef double* weights
    if multipliers is None:
        return None
    kept = new_array(run.domain.total - run.n, &weights)
    read_vector(multipliers, run.domain.total - run.n, weights, "multipliers")
    return kept


cdef object template(Run run, str name, Pattern upper, Pattern lower):
    if run.templates is None:
        run.templates = {}
    if name not in run.templates:
        run.templates[name] = Template.stacked(run.n, *([upper] if lower is None else [upper, lower]))
    return run.templates[name]


cdef object whole_hessian(Run run):
    if run.templates is None:
        run.templates = {}
    if "hessian" not in run.templates:
        lower = run.hessian_pattern()
        squares = gram_pattern(run.residual_pattern()) if lower is not None and run.omits_squares() else ()
        run.templates["hessian"] = None if lower is None or squares is None else WholeHessian(lower, squares)
    return run.templates["hessian"]


cdef object sparse_jacobian(Run run, bint finite):
    """At `scratch`, after its derivatives."""
    cdef double* out
    cdef Pattern pattern = run.residual_pattern()
    entries = new_array(pattern.size, &out)
    fill(pattern.size, NAN, out)
    if finite:
        run.evaluator.copy_sparse_jacobian(run.scratch.x, out)
    run.check_running()
    return template(run, "residuals", pattern, None).matrix(entries)


cdef object sparse_constraint_jacobian(Run run, object x):
    cdef double* out
    cdef int linear = run.domain.linear_pattern.size
    if run.domain.nonlinear:
        run.derivatives_at(x, ASKED_CONSTRAINTS)
    entries = new_array(<Py_ssize_t>linear + run.scratch.size, &out)
    copy(linear, run.domain.coefficients, out)
    copy(run.scratch.size, run.scratch.entries, out + linear)
    return template(run, "constraints", run.domain.linear_pattern, run.domain.pattern).matrix(entries)


cdef object sparse_hessian(Run run, double weight, const double* multipliers):
    """At `scratch`."""
    cdef double* out
    whole, jacobian = whole_hessian(run), None
    if whole is None:
        raise UnsupportedProblem(
            f"The Hessian of '{run.problem.name}' is too dense to be stored for {run.n:,} parameters. A solver can "
            "take its products with run.hessian_product.")
    lower = new_array(run.evaluator.hessian_pattern.size, &out)
    fill(run.evaluator.hessian_pattern.size, NAN, out)
    if all_finite(run.n, run.scratch.x):
        if run.omits_squares() and weight != 0:
            run.evaluator.sharpen()
            run.evaluator.derivatives(run.scratch.x, GRADIENT)
            run.check_running()
            jacobian = sparse_jacobian(run, True)
        run.evaluator.sparse_hessian(run.scratch.x, weight, multipliers, out)
    run.check_running()
    return whole.matrix(lower, jacobian, weight)


def open_run(problem, str storage="dense"):
    """A `Run` without limits, for evaluating a problem outside a solve."""
    cdef Run run = Run(problem, Rules({}, problem.maximize))
    run.dense = storage == "dense"      # a matrix is made dense only when it is asked for
    read_array(problem.start, 1, run.n, run.moved)
    run.reset(run.moved)
    return run


def factor_at(problem, x, int threads):
    """The triangular factor of [J r] at x, of order n + 1; NaN where it cannot be computed."""
    cdef Run run = open_run(problem)
    read_array(x, 1, run.n, run.current.x)
    run.evaluator.threads = threads
    run.evaluator.sharpen()
    run.watch.rewind(now(), INFINITY)
    cdef bint finite = run.evaluator.derivatives(run.current.x, FACTOR)
    run.check_running()
    factor = to_matrix(run.n + 1, run.n + 1, run.evaluator.factor, run.n + 1)
    return factor if finite else factor * NAN

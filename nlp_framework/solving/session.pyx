"""One solver set up on one problem. A compiled solver's session serves any number of solves, one at a time."""

from libc.stdlib cimport free, malloc

from nlp_framework.core.rules cimport GAVE_ITERATES, HEEDED_LIMIT, HEEDED_RULES
from nlp_framework.core.stops cimport MAX_ITERATIONS, UNDEFINED, UNDEFINED_START
from nlp_framework.linalg.dense cimport copy
from nlp_framework.linalg.memory cimport read_array, to_array
from nlp_framework.linalg.watch cimport now
from nlp_framework.solving.hearing cimport hear
from nlp_framework.solving.progress cimport follow, stop_following
from nlp_framework.solving.sequence cimport Sequence
from nlp_framework.verdict.feasibility cimport DENSE

from nlp_framework.core.iterate import RunStopped
from nlp_framework.core.usage import Usage
from nlp_framework.errors import PluginError, ProblemError
from nlp_framework.problem.shape import LEAST_SPARSE
from nlp_framework.verdict.algebra import choose_algebra


cdef class Session:
    """`solver` has a name and a function; `options` are its own and `common` those of every solver, all checked."""

    def __cinit__(self, problem, solver, dict options, dict common):
        self.solver, self.options = solver, options
        self.run = Run(problem, Rules(common, problem.maximize))
        self.run.rules.own = options
        self.run.use_storage(solver.storage)
        algebra = DENSE if self.run.domain.total < LEAST_SPARSE else choose_algebra(problem.shape)
        self.judge = self.run.referee = Judge(self.run.domain, self.run.evaluator, algebra)
        if self.run.evaluator.differenced:
            self.run.prefer("precision", 1e-7)    # differences give few digits more, and each is expensive
        self.start = self.run.arena.reals(self.run.n)

    cdef double* keep_multipliers(self, object multipliers) except NULL:
        if self.multipliers == NULL:
            self.multipliers = self.run.arena.reals(self.run.domain.total)
        read_array(multipliers, 1, self.run.domain.total, self.multipliers)
        return self.multipliers

    cdef void open(self, const double* start) noexcept nogil:
        self.began = now()
        self.run.watch.rewind(self.began, self.run.rules.max_seconds)
        self.run.reset(start)
        self.judge.spent = Counts(0, 0, 0)

    cdef void run_compiled(self) noexcept nogil:
        self.method.minimize()
        self.own_stop = self.run.stop
        if not self.judges_itself:
            hear(self.judge, self.run)

    cdef int set_up(self) except -1:
        """Call the solver's function. One written in Python runs its whole loop here; a compiled one returns it."""
        cdef Run run = self.run
        run.history.reserve(64)
        try:
            returned = self.solver.function(run, **self.options)
        except RunStopped:
            returned = None
        except BaseException:
            run.closed = True
            raise
        if isinstance(returned, Method) and (<Method>returned).run is not run:
            run.closed = True
            raise PluginError(f"The solver '{self.solver.name}' returned a Method that was made for another Run.")
        if isinstance(returned, Method):
            self.method = returned
            # Later solves skip this call. And a Method can report only through advance, which applies the rules.
            run.rules.always_seen = run.rules.seen | GAVE_ITERATES | HEEDED_LIMIT | HEEDED_RULES
            if isinstance(returned, Sequence):
                (<Sequence>returned).judge, self.judges_itself = self.judge, True
            run.history.reserve(64 if run.evaluator.calls_python else run.rules.max_iterations + 1)
        run.closed = True
        if self.method is None and returned is not None:
            raise PluginError(f"The solver '{self.solver.name}' returned a value. A solver reports its result through "
                              "run.iterate(x) or run.finish(x), and returns nothing.")
        return 0

    cdef bint set_up_compiled(self, object start) except -1:
        """False if the solver turns out to be written in Python, which it shows by evaluating something."""
        read_array(start, 1, self.run.n, self.start)
        self.open(self.start)
        self.run.evaluator.exhausted = True
        self.set_up()
        return self.method is not None

    cdef int run_python(self) except -1:
        cdef Run run = self.run
        run.running()
        if not run.started and run.stop == UNDEFINED and not run.evaluator.values(run.x0):
            run.conclude(UNDEFINED_START)
        if run.stop >= MAX_ITERATIONS and not run.iterations and run.incumbent.exists():
            run.return_to(run.incumbent.point, run.stop)    # a wrapped library was cut short before it could report
        self.own_stop = run.stop
        hear(self.judge, run)
        return 0

    cdef int raise_pending(self) except -1:
        error, self.run.watch.error = self.run.watch.error, None
        if error is not None:
            raise error
        return 0

    cdef Outcome solve(self, int threads):
        cdef Run run = self.run
        run.evaluator.threads = threads
        self.open(self.start)
        cdef bint followed = follow(run, self.solver, self.began)
        try:
            if self.method is None:
                self.set_up()
            if self.method is None:
                self.raise_pending()
                self.run_python()
            elif run.evaluator.calls_python:
                self.run_compiled()     # the GIL would only be given up and taken back at every call
            else:
                with nogil:
                    self.run_compiled()
        finally:
            if followed:
                stop_following()
        if run.watch.broken:
            self.raise_pending()
        if run.stop == UNDEFINED_START:
            raise ProblemError(run.problem._explain_undefined(to_array(run.n, run.current.x)))
        cdef Outcome outcome = Outcome.__new__(Outcome)
        fill_in(outcome, self)
        return outcome


cdef int fill_in(Outcome outcome, Session session) except -1:
    cdef Run run = session.run
    cdef Judge judge = session.judge
    cdef int i, total = run.domain.total
    outcome.verdict, outcome.stop, outcome.worst, outcome.reason = judge.verdict, run.stop, judge.worst, judge.reason
    outcome.own_stop = session.own_stop
    outcome.n, outcome.total, outcome.iterations = run.n, total, run.iterations
    outcome.objective, outcome.violation = run.sign * judge.point.f + 0.0, judge.violation
    outcome.optimality, outcome.noise, outcome.at_kink = judge.optimality, judge.noise, judge.at_kink
    outcome.counts, outcome.check_counts = run.evaluator.counts, judge.spent
    outcome.history_size, outcome.stage_count = run.history.used, run.history.stage_count
    cdef const double* factor = run.evaluator.factor_at(judge.point.x) if run.evaluator.row_count else NULL
    cdef Py_ssize_t others = 3 * total + outcome.history_size + outcome.stage_count
    outcome.factor_size = (run.n + 1) * (run.n + 1) if factor != NULL else 0
    outcome.numbers = <double*>malloc((others + outcome.factor_size) * sizeof(double))
    if outcome.numbers == NULL:
        raise MemoryError()
    for i in range(total):
        outcome.numbers[i] = judge.values[i]
        outcome.numbers[total + i] = run.sign * judge.multipliers[i] + 0.0
        outcome.numbers[2 * total + i] = judge.active[i]
    copy(outcome.history_size, run.history.rows, outcome.numbers + 3 * total)
    for i in range(outcome.stage_count):
        outcome.numbers[3 * total + outcome.history_size + i] = run.history.stages[i]
    copy(outcome.factor_size, factor, outcome.numbers + others)
    outcome.problem, outcome.solver, outcome.methods = run.problem, session.solver, run.history.methods
    outcome.columns, outcome.extra_columns = run.history.names, run.extra_columns
    outcome.rules, outcome.seen, outcome.missed = run.rules, run.seen(), run.missed()
    outcome.seconds = now() - session.began
    return 0


cdef class Outcome:
    """The raw findings of one solve. `Result` turns them into names and dictionaries when they are asked for."""

    def __dealloc__(self):
        free(self.numbers)

    def x(self):
        return to_array(self.n, self.numbers)

    def constraints(self):
        """Values, multipliers and active sides, each over the bounds and then the constraints."""
        return to_array(3 * self.total, self.numbers).reshape(3, self.total)

    def history(self):
        return to_array(self.history_size, self.numbers + 3 * self.total).tolist()

    def factor(self):
        """The triangular factor of a regression's [J r] at x, if the solver left it at hand; else None."""
        cdef const double* factor = self.numbers + 3 * self.total + self.history_size + self.stage_count
        return to_array(self.factor_size, factor).reshape(self.n + 1, -1) if self.factor_size else None

    def methods_run(self):
        cdef const double* stages = self.numbers + 3 * self.total + self.history_size
        if not self.stage_count:
            return list(self.methods or ())
        return [self.methods[<int>stages[k]] for k in range(self.stage_count)]

    def usage(self):
        return Usage(self.rules.given, self.rules.ignored, self.seen, self.missed)

    def evaluations(self):
        return self.counts.function, self.counts.gradient, self.counts.hessian

    def check_evaluations(self):
        return self.check_counts.function, self.check_counts.gradient, self.check_counts.hessian

"""A solve that is watched: what each improvement cost, taken from the evaluations and not from the solver's word."""

from libc.math cimport NAN, isfinite
from libc.stdlib cimport free, realloc

from nlp_framework.core.evaluator cimport Counts, Observer
from nlp_framework.core.python_run cimport Run
from nlp_framework.core.stops cimport Stop
from nlp_framework.linalg.dense cimport all_finite
from nlp_framework.linalg.memory cimport read_array, to_array, to_matrix
from nlp_framework.solving.session cimport Session

from nlp_framework.threads import thread_count

cdef enum:
    OBJECTIVE, VIOLATION, ITERATIONS, FUNCTIONS, GRADIENTS, HESSIANS, WIDTH


cdef class Trail(Observer):
    """A row for each evaluated point that is lower, or less infeasible, than the one kept before it.

    Any other point meets no tolerance first, whatever violation is allowed.
    """
    cdef Session session
    cdef object truth
    cdef double* rows
    cdef Py_ssize_t count, capacity

    def __dealloc__(self):
        free(self.rows)

    cdef void see(self, const double* x, double objective, const double* constraints) noexcept nogil:
        cdef double values[2]
        if self.session.run.smoothed or not isfinite(objective):
            return
        if self.truth is not None:
            self.look_up(x, values)
        elif all_finite(self.session.run.domain.nonlinear, constraints):
            values[0], values[1] = self.session.run.sign * objective, self.session.run.domain.violation(x, constraints)
        else:
            return
        if isfinite(values[0]) and isfinite(values[1]) and self.improves(values[0], values[1]):
            self.append(values[0], values[1])

    cdef void look_up(self, const double* x, double* values) noexcept with gil:
        values[0] = values[1] = NAN
        try:
            values[0], values[1] = self.truth(to_array(self.session.run.n, x))
        except BaseException as error:
            self.session.run.watch.keep_error(error)

    cdef bint improves(self, double objective, double violation) noexcept nogil:
        if not self.count:
            return True
        cdef const double* last = self.rows + WIDTH * (self.count - 1)
        return self.session.run.sign * (objective - last[<int>OBJECTIVE]) < 0 or violation < last[<int>VIOLATION]

    cdef void append(self, double objective, double violation) noexcept nogil:
        if self.count == self.capacity and not self.grow():
            return
        cdef double* row = self.rows + WIDTH * self.count
        cdef Counts spent = self.session.run.evaluator.counts, checked = Counts(0, 0, 0)
        if self.session.run.history.stage_count > 1:
            checked = self.session.judge.spent      # on an earlier stage, and charged to the run when this one ends
        row[<int>OBJECTIVE], row[<int>VIOLATION] = objective, violation
        row[<int>ITERATIONS] = self.session.run.iterations + self.session.run.started
        row[<int>FUNCTIONS], row[<int>GRADIENTS] = spent.function + checked.function, spent.gradient + checked.gradient
        row[<int>HESSIANS] = spent.hessian + checked.hessian
        self.count += 1

    cdef bint grow(self) noexcept nogil:
        cdef double* grown = <double*>realloc(self.rows, 2 * (self.capacity + 32) * WIDTH * sizeof(double))
        if grown == NULL:
            with gil:
                self.session.run.watch.keep_error(MemoryError())
            return False
        self.rows, self.capacity = grown, 2 * (self.capacity + 32)
        return True


def solve_watched(Session session not None, start, long long seed, truth=None):
    """The outcome, and rows of objective, violation, iteration, and function, gradient and Hessian evaluations.

    `truth` gives a point's first two columns, where the solver's problem is only a variant of the true one.
    """
    session.run.rules.seed = seed
    cdef Trail trail = Trail()
    trail.session, trail.truth, session.run.evaluator.observer = session, truth, trail
    try:
        read_array(start, 1, session.run.n, session.start)
        outcome = session.solve(thread_count(None))
    finally:
        session.run.evaluator.observer = None
    return outcome, to_matrix(trail.count, WIDTH, trail.rows, WIDTH)


def end_at(Run run not None, x, Stop stop):
    """As a solver's whole work: puts the end of another run before this one's judge."""
    run.objective(run.start)
    run.incumbent.clear()   # or the start would take the place of an end at a limit
    run.abandon(run.accept(x), stop)

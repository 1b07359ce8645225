"""Accelerated Levenberg-Marquardt on a regression, with J'J in place of the QR and, if it is long, a coarse start."""

from nlp_framework.core.run cimport Run
from nlp_framework.linalg.dense cimport copy
from nlp_framework.solving.sample cimport sample_size

cdef enum:
    LEAST_BUDGET = 200      # of evaluations: from fewer, the sample's could be the ones that the fit then lacks


def with_shortcuts(Run run not None, make_method):
    """`make_method` sets that method up on a run. A problem that is no regression gets it as it is."""
    return Shortcuts(run, make_method) if isinstance(run.evaluator, GramEvaluator) else make_method(run)


cdef bint allows_a_leap(Run run) noexcept:
    """Caps on the steps, and rules on the iterates, are meant for the method's own path."""
    return run.domain.max_step == NULL and not run.rules.any_set and not run.rules.min_iterations and (
        run.rules.max_evaluations >= LEAST_BUDGET)


cdef class Shortcuts(Method):
    def __init__(self, Run run, make_method):
        self.method, self.evaluator = make_method(run), run.evaluator
        if sample_size(run.evaluator.row_count) and allows_a_leap(run):
            self.sample, self.sample_column = Sample(run, make_method), run.column("sample")
            self.start, self.coarse = run.point(), run.point()

    cdef void minimize(self) noexcept nogil:
        if self.sample is None or self.run.has_iterates() or not self.run.may_go_on() or not self.finish_from_sample():
            self.evaluator.allow_gram()
            self.method.minimize()
        self.evaluator.forbid_gram()

    cdef bint finish_from_sample(self) noexcept nogil:
        """Make the sample's minimum the first step. False if the fit is yet to be made from its start."""
        cdef const double* minimum = self.sample.fit(self.run.x0)
        copy(self.run.n, self.run.x0, self.start.x)
        if minimum == NULL or not self.run.evaluate(self.start):
            return False
        self.run.keep(self.start)
        copy(self.run.n, minimum, self.coarse.x)
        self.evaluator.allow_gram()
        if self.run.evaluate(self.coarse) and self.coarse.f < self.start.f and (
                self.sample.is_borne_out(self.run.linearise(self.coarse))):
            self.run.note(self.sample_column, self.sample.rows)
            self.run.advance(self.coarse)
            if self.run.running():
                self.run.resume(self.coarse.x)
                self.method.minimize()
        if not self.run.running():
            return True
        self.run.resume(self.start.x)
        return False

# cython: language_level=3, cdivision=True
"""The verdict's parts, one at a time and with no solver, for Python to call."""

from libc.math cimport INFINITY

from nlp_framework.core.point cimport Point
from nlp_framework.core.run cimport Run
from nlp_framework.core.stops cimport Stop
from nlp_framework.linalg.memory cimport read_array, to_array
from nlp_framework.linalg.watch cimport now
from nlp_framework.verdict.decrement cimport Decrement
from nlp_framework.verdict.evidence cimport Evidence
from nlp_framework.verdict.feasibility cimport Site
from nlp_framework.verdict.judge cimport Judge
from nlp_framework.verdict.lanczos cimport LanczosDecrement
from nlp_framework.verdict.multipliers cimport TO_ITS_ALLOWANCE, Multipliers
from nlp_framework.verdict.probe cimport Probe
from nlp_framework.verdict.rating cimport Yardstick, rate
from nlp_framework.verdict.restoration cimport Restoration

from nlp_framework.core.python_run import open_run
from nlp_framework.verdict.algebra import choose_algebra


def rating(Yardstick yardstick, double left, double step):
    return rate(&yardstick, left, step)


cdef class At:
    """A problem, measured at a point."""
    cdef Run run
    cdef Evidence evidence
    cdef Site site
    cdef Multipliers fitted
    cdef double* vector

    def __init__(self, problem, x):
        self.run = open_run(problem)
        self.run.watch.rewind(now(), INFINITY)
        self.evidence = Evidence(self.run.domain, self.run.evaluator.make_twin(), choose_algebra(problem.shape))
        self.vector = self.run.spare.x
        self.site, self.fitted = self.evidence.site, self.evidence.optimality.multipliers
        self.site.begin(self.run.x0, self.run.sign * problem.objective(to_array(self.run.n, self.run.x0)), True)
        self.site.visit(self.read(x))
        self.evidence.has_witnesses()

    cdef double* read(self, values) except NULL:
        read_array(values, 1, self.run.n, self.vector)
        return self.vector

    def measures(self):
        cdef int n = self.run.n, rows = self.run.domain.total - n
        return {"sizes": to_array(n, self.site.sizes), "terms": to_array(rows, self.site.terms + n),
                "worst": self.site.worst, "noise": to_array(1 + self.run.domain.nonlinear, self.site.noise),
                "gradient": to_array(n, self.site.point.g)}

    def multipliers(self):
        self.fitted.fit(TO_ITS_ALLOWANCE)
        return to_array(self.run.domain.total, self.fitted.values), self.fitted.gap

    def is_degenerate(self):
        self.fitted.fit(TO_ITS_ALLOWANCE)
        return self.fitted.is_degenerate()

    def decrement(self, bint lanczos=False):
        cdef Decrement model = LanczosDecrement(self.fitted) if lanczos else self.evidence.optimality.model
        self.fitted.fit(TO_ITS_ALLOWANCE)
        model.compute(self.site.noise[0])
        return {"decrease": model.decrease, "step": to_array(self.run.n, model.step), "flat": model.flat,
                "weakest": to_array(self.run.n, model.weakest)}

    def climb(self, direction, double first, double level):
        cdef Probe probe = self.evidence.optimality.probe
        self.fitted.fit(TO_ITS_ALLOWANCE)
        probe.begin()
        probe.level = level
        probe.climb(self.read(direction), first)
        return {"decrease": probe.decrease, "best": to_array(self.run.n, probe.best), "linear": probe.linear}

    def restore(self, x):
        cdef Restoration restoration = self.evidence.optimality.probe.restoration
        restoration.begin()
        if restoration.evaluate(self.read(x)) and restoration.restore(self.site.sizes):
            return to_array(self.run.n, restoration.point.x)

    def examine(self):
        self.evidence.kinks.examine()
        return dict(self.evidence.kinks.finding, at_kink=self.evidence.kinks.at_kink)

    def has_no_end(self):
        return self.evidence.descent.has_no_end(NULL)

    def is_empty(self):
        return self.evidence.polyhedron.is_empty()

    def is_contradiction(self, weights):
        read_array(weights, 1, self.run.domain.linear, self.fitted.values)
        return self.evidence.polyhedron.is_contradiction(self.fitted.values)

    def descend(self):
        prospect = self.evidence.violation.descend(self.read(to_array(self.run.n, self.site.point.x)))
        return ("feasible", "settled", "undecided")[prospect], to_array(self.run.n, self.site.point.x)


def decide(problem, x, Stop stop, best=None):
    """The verdict and the stop, for a claim that no solver made."""
    cdef Run run = open_run(problem)
    cdef Judge judge = Judge(run.domain, run.evaluator, choose_algebra(problem.shape))
    cdef Point point = run.point()
    run.watch.rewind(now(), INFINITY)
    if best is not None:
        read_array(best, 1, run.n, point.x)
        run.evaluate(point)
    read_array(x, 1, run.n, point.x)
    point.f = float("nan")
    judge.decide(point, stop, run.x0, run.sign * problem.objective(to_array(run.n, run.x0)), run.incumbent)
    return judge.verdict, judge.stop

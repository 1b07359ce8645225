"""Hartley's method (1961): section 2 of Meyer (1970)."""

from nlp_framework.core.point cimport Point
from nlp_framework.core.run cimport Method, Run
from nlp_framework.numerics.active_set cimport ActiveSet
from nlp_framework.numerics.gauss_newton cimport GaussNewtonModel
from nlp_framework.numerics.line_search cimport LineSearch

import nlp_framework as nlp
from nlp_solvers.options import LINEAR, Fraction, NonNegative, Singular


cdef class Hartley(Method):
    cdef GaussNewtonModel model
    cdef LineSearch search
    cdef Point point
    cdef double beta
    cdef bint interpolate
    cdef int singular_column

    def __init__(self, Run run, ActiveSet region, double beta, bint interpolate):
        self.model, self.search = GaussNewtonModel(region, 3, shortest=True), LineSearch(region)
        self.point, self.beta, self.interpolate = run.point(), beta, interpolate
        self.singular_column = run.column("singular")

    cdef void minimize(self) noexcept nogil:
        if not self.model.begin(self.point):
            return
        while self.model.advance(self.point):                           # step 1: the solution of (2.1)
            self.run.note(self.singular_column, self.model.lacks_rank())
            if not self.search.shorten(self.model, self.point, self.beta, self.interpolate, 1000):  # steps 2 and 3
                if not self.model.recover(self.point):
                    return


@nlp.solver("hartley", needs="residuals", handles=LINEAR)
def hartley(run, *, beta: Fraction = 1e-4, interpolate: bool = True,
            lcepsilon: NonNegative = None, lcdeact: float = None, lcsingular: Singular = None):
    """The Gauss-Newton direction, with a search for the step length."""
    return Hartley(run, ActiveSet(run, lcepsilon, lcdeact, lcsingular), beta, interpolate)

"""Meyer's modified damped least squares (1970): section 2, with the four devices of section 4."""

from libc.math cimport fabs

from nlp_framework.core.point cimport Point
from nlp_framework.core.run cimport Method, Run
from nlp_framework.linalg.dense cimport fill
from nlp_framework.numerics.active_set cimport ActiveSet
from nlp_framework.numerics.gauss_newton cimport GaussNewtonModel
from nlp_framework.numerics.line_search cimport LineSearch

import nlp_framework as nlp
from nlp_solvers.options import LINEAR, Fraction, NonNegative, Positive, Singular

cdef enum:
    TRIALS = 20     # of step lengths, before the search counts as one of device b's "numerical difficulties"


cdef class Mdls(Method):
    cdef GaussNewtonModel model
    cdef LineSearch search
    cdef Point point
    cdef double first_damping, beta
    cdef bint interpolate
    cdef double* promise
    cdef int lambda_column, univariate_column

    def __init__(self, Run run, ActiveSet region, double damping, double beta, bint interpolate):
        self.model, self.search, self.point = GaussNewtonModel(region, 3), LineSearch(region), run.point()
        self.first_damping, self.beta, self.interpolate = damping, beta, interpolate
        self.promise = self.arena.reals(run.n)
        self.lambda_column, self.univariate_column = run.column("lambda"), run.column("univariate")

    cdef void minimize(self) noexcept nogil:
        cdef double damping = self.first_damping
        cdef bint univariate
        if not self.model.begin(self.point):
            return
        while self.model.advance(self.point):
            # The direction (3.2). The active set bounds its components: device a.
            self.model.ridged_step(self.point, damping)
            # The step length (3.4), by quadratic interpolation: device d.
            univariate = not self.search.shorten(self.model, self.point, self.beta, self.interpolate, TRIALS)
            if univariate and not self.search_univariate() and not self.model.recover(self.point):      # device b
                return
            self.run.note(self.lambda_column, damping)
            self.run.note(self.univariate_column, univariate)
            damping = min(4 * damping, 1e100) if univariate else damping / 4                            # device c

    cdef bint search_univariate(self) noexcept nogil:
        """Search along one parameter at a time, the steepest first, until one lowers the sum of squares."""
        cdef int k, best, free = self.model.working.free
        for k in range(free):
            self.promise[k] = fabs(self.model.g[k])
        while free == self.model.working.free and not self.run.stop:
            best = 0
            for k in range(free):
                if self.promise[k] > self.promise[best]:
                    best = k
            if not free or not self.promise[best] ** 2 > 4 * self.model.noise:
                break
            self.promise[best] = 0
            fill(free, 0, self.model.u)
            self.model.u[best] = 1
            self.model.u[best] = -self.model.g[best] / self.model.reduced_curvature()
            if self.model.is_free(self.point) and self.search.shorten(
                    self.model, self.point, self.beta, self.interpolate, 1000):
                return True
        return False


@nlp.solver("mdls", needs="residuals", handles=LINEAR)
def mdls(run, *, damping: NonNegative = 1e-3, beta: Fraction = 1e-4, interpolate: bool = True,
         max_step: Positive = None, lcepsilon: NonNegative = None, lcdeact: float = None, lcsingular: Singular = None):
    """Modified damped least squares: one damped direction an iteration, with a search along it."""
    return Mdls(run, ActiveSet(run, lcepsilon, lcdeact, lcsingular, max_step), damping, beta, interpolate)

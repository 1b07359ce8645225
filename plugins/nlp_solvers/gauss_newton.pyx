"""The Gauss-Newton method: section 2 of Meyer (1970)."""

from nlp_framework.core.point cimport Point
from nlp_framework.core.run cimport Method, Run
from nlp_framework.core.stops cimport UNDEFINED
from nlp_framework.linalg.dense cimport equal
from nlp_framework.numerics.active_set cimport ActiveSet
from nlp_framework.numerics.gauss_newton cimport GaussNewtonModel

import nlp_framework as nlp
from nlp_solvers.options import LINEAR, NonNegative, Singular


cdef class GaussNewton(Method):
    cdef GaussNewtonModel model
    cdef Point point, trial
    cdef int singular_column, length_column

    def __init__(self, Run run, ActiveSet region):
        self.model = GaussNewtonModel(region, 3, shortest=True)
        self.point, self.trial = run.point(), run.point()
        self.singular_column, self.length_column = run.column("singular"), run.column("step_size")

    cdef void minimize(self) noexcept nogil:
        cdef double length
        if not self.model.begin(self.point):
            return
        while self.model.advance(self.point):
            # The whole of (2.3), uphill or not. Only a constraint or an undefined point shortens it.
            length = min(1.0, self.model.region.reach)
            self.run.note(self.singular_column, self.model.lacks_rank())
            while not (self.model.region.move(self.point, length, self.model.step, self.trial)
                       and self.model.accept(self.point, self.trial)):
                length /= 2
                if self.run.stop or length < 1e-300 or equal(self.run.n, self.point.x, self.trial.x):
                    self.run.halt(UNDEFINED)
                    return
            self.run.note(self.length_column, length)


@nlp.solver("gauss-newton", needs="residuals", handles=LINEAR)
def gauss_newton(run, *, lcepsilon: NonNegative = None, lcdeact: float = None, lcsingular: Singular = None):
    """Full Gauss-Newton steps, with the generalised inverse where the Jacobian is singular."""
    return GaussNewton(run, ActiveSet(run, lcepsilon, lcdeact, lcsingular))

"""Levenberg's damped least squares (1944): section 2 of Meyer (1970)."""

from nlp_framework.core.point cimport Point
from nlp_framework.core.run cimport Method, Run
from nlp_framework.core.tolerances cimport OVERFLOW_GUARD, UNDERFLOW_GUARD
from nlp_framework.linalg.dense cimport equal
from nlp_framework.numerics.acceptance cimport is_blind, is_clearly_measurable, is_no_higher
from nlp_framework.numerics.active_set cimport ActiveSet
from nlp_framework.numerics.gauss_newton cimport GaussNewtonModel
from nlp_framework.numerics.trust_region cimport feasible_trial

from typing import Literal

import nlp_framework as nlp
from nlp_solvers.options import LINEAR, Growth, NonNegative, Positive, Singular


cdef class Dls(Method):
    cdef GaussNewtonModel model
    cdef Point point, trial, best
    cdef double first_damping, damping, factor
    cdef bint to_minimum
    cdef int lambda_column

    def __init__(self, Run run, ActiveSet region, double damping, double factor, str weights, str search):
        self.model = GaussNewtonModel(region, 3 if weights == "D" else 0)
        self.point, self.trial, self.best = run.point(), run.point(), run.point()
        self.first_damping, self.factor, self.to_minimum = damping, factor, search == "minimum"
        self.lambda_column = run.column("lambda")

    cdef void minimize(self) noexcept nogil:
        self.damping = self.first_damping
        if not self.model.begin(self.point):
            return
        while self.model.advance(self.point):
            if self.search_damping():
                self.run.note(self.lambda_column, self.damping)
                self.damping = max(self.damping / self.factor, UNDERFLOW_GUARD)
            elif self.model.recover(self.point):
                self.damping = self.first_damping
            else:
                return

    cdef bint search_damping(self) noexcept nogil:
        """Solve (2.5) for increasing damping until (2.7) holds; with `to_minimum`, on until s rises again."""
        cdef double predicted, noise = self.model.noise
        cdef bint failed = False
        while self.run.running() and self.damping < OVERFLOW_GUARD:
            predicted = self.try_damping(self.damping, self.best)
            if is_blind(predicted, self.model.decrement, noise, self.model.region.reach < 1):
                return is_no_higher(self.best.f, self.point.f, noise) and self.model.accept(self.point, self.best)
            if not is_clearly_measurable(predicted, noise):
                if failed or self.damping < 1e-290:
                    return False
                self.damping /= 1000    # so damped that no decrease can be seen
                continue
            if self.best.f < self.point.f:
                while self.to_minimum:
                    predicted = self.try_damping(self.damping * self.factor, self.trial)
                    if not (is_clearly_measurable(predicted, noise) and self.trial.f < self.best.f):
                        break
                    self.best.swap(self.trial)
                    self.damping *= self.factor
                if self.model.accept(self.point, self.best):
                    return True
            self.damping, failed = self.damping * self.factor, True
        return False

    cdef double try_damping(self, double damping, Point trial) noexcept nogil:
        """Evaluate the step (2.6), and return the decrease that the linear model predicts for it."""
        cdef double slope, share
        self.model.ridged_step(self.point, damping)
        cdef double predicted = feasible_trial(self.model, self.point, trial, &slope, &share)
        self.run.evaluate(trial)
        return 0 if equal(self.run.n, trial.x, self.point.x) else predicted


@nlp.solver("dls", needs="residuals", handles=LINEAR)
def dls(run, *, damping: Positive = 1e-3, factor: Growth = 4.0, W: Literal["D", "I"] = "D",
        search: Literal["first", "minimum"] = "first",
        lcepsilon: NonNegative = None, lcdeact: float = None, lcsingular: Singular = None):
    """Damped least squares: a search over the damping factor, with W = D (Marquardt) or W = I."""
    return Dls(run, ActiveSet(run, lcepsilon, lcdeact, lcsingular), damping, factor, W, search)

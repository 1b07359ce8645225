"""Newton-Raphson: with a line search (SAS's NEWRAP), and with ridging alone (NRRIDG)."""

from libc.math cimport INFINITY

from nlp_framework.core.point cimport Point
from nlp_framework.core.run cimport Method, Run
from nlp_framework.core.tolerances cimport INSTEP_SEARCHES, OVERFLOW_GUARD, UNDERFLOW_GUARD
from nlp_framework.linalg.dense cimport equal, norm
from nlp_framework.numerics.acceptance cimport is_acceptable, is_blind, is_measurable, true_ratio
from nlp_framework.numerics.active_set cimport ActiveSet
from nlp_framework.numerics.line cimport backtrack
from nlp_framework.numerics.line_search cimport LineSearch
from nlp_framework.numerics.newton cimport NewtonModel
from nlp_framework.numerics.trust_region cimport feasible_trial
from nlp_solvers.searches cimport ignore_long_instep, search_precision

import nlp_framework as nlp
from nlp_solvers.options import LINEAR, Dampstep, Fraction, Hescal, NonNegative, Positive, Search, Singular

cdef double NEWTON_PRECISION = 0.9      # SAS's: Newton's step needs little searching


cdef double first_ridge(NewtonModel model) noexcept nogil:
    cdef double size = model.largest_diagonal()
    return max(1e-3 * size if size > 0 else norm(model.working.free, model.g), UNDERFLOW_GUARD)


cdef class Newton(Method):
    cdef NewtonModel model
    cdef LineSearch search
    cdef Point point
    cdef int ridge_column

    def __init__(self, Run run, NewtonModel model, LineSearch search):
        self.model, self.search, self.point, self.ridge_column = model, search, run.point(), run.column("ridge")

    cdef void minimize(self) noexcept nogil:
        cdef double ridge
        self.search.begin()
        if not self.model.begin(self.point):
            return
        while self.model.advance(self.point):
            ridge = 0 if self.model.definite else self.least_ridge()
            self.search.aim(self.point, self.model.step, self.model.noise)
            if (ridge == 0 and self.plain_step() or self.search.find()) and self.model.accept(
                    self.point, self.search.best):
                self.run.note(self.ridge_column, ridge)
            elif not self.model.recover(self.point):
                return

    cdef bint plain_step(self) noexcept nogil:
        """Newton's own step, where the options allow its length and the objective falls."""
        if self.search.dampstep or self.search.searches < INSTEP_SEARCHES and self.search.instep < 1:
            return False
        return self.search.conclude(backtrack(self.search, 1, 1e-4, False, 1))

    cdef double least_ridge(self) noexcept nogil:
        """Take the step for a ridge of two to eight times the least that makes the Hessian positive definite."""
        cdef double ridge = first_ridge(self.model), floor = 1e-12 * ridge
        while ridge < INFINITY and not self.run.is_spent() and not self.model.factorise(ridge, 0):
            ridge *= 4
        while floor < ridge < INFINITY and not self.run.is_spent() and self.model.factorise(ridge / 4, 0):
            ridge /= 4
        ridge *= 2
        while ridge < INFINITY and not self.model.ridged_step(self.point, ridge):
            ridge *= 4
        return ridge


cdef class NewtonRidge(Method):
    cdef NewtonModel model
    cdef Point point, trial
    cdef double ridge       # the first to try when Newton's own step will not do
    cdef int ridge_column, rho_column

    def __init__(self, Run run, NewtonModel model):
        self.model, self.point, self.trial = model, run.point(), run.point()
        self.ridge_column, self.rho_column = run.column("ridge"), run.column("rho")

    cdef void minimize(self) noexcept nogil:
        self.ridge = 0
        if not self.model.begin(self.point):
            return
        while self.model.advance(self.point):
            if not self.step() and not self.model.recover(self.point):
                return

    cdef bint step(self) noexcept nogil:
        cdef double predicted, decrease, slope, share, ridge = 0, noise = self.model.noise, before = self.point.f
        cdef bint blind
        while self.run.running() and ridge < OVERFLOW_GUARD:
            if self.model.ridged_step(self.point, ridge):
                predicted = feasible_trial(self.model, self.point, self.trial, &slope, &share)
                blind = is_blind(predicted, self.model.decrement, noise, share < 1)
                if not (blind or is_measurable(predicted, noise)) or equal(self.run.n, self.point.x, self.trial.x):
                    return False
                self.run.evaluate(self.trial)
                decrease = self.point.f - self.trial.f
                if is_acceptable(decrease, predicted, noise, blind) and self.model.accept(self.point, self.trial):
                    self.run.note(self.ridge_column, ridge)
                    self.run.note(self.rho_column, true_ratio(before - self.point.f, predicted))
                    self.ridge = (ridge if ridge > 0 else self.ridge) / 4
                    return True
                if blind:
                    return False
            ridge = 4 * ridge if ridge > 0 else self.ridge if self.ridge > 0 else first_ridge(self.model)
        return False


@nlp.solver("newton", handles=LINEAR, aliases="newrap")
def newton(Run run not None, *, line_search: Search = 2, line_search_precision: Fraction = NEWTON_PRECISION,
           dampstep: Dampstep = False, instep: Positive = None, hescal: Hescal = 0,
           lcepsilon: NonNegative = None, lcdeact: float = None, lcsingular: Singular = None):
    """Newton's method with a line search, ridged where the Hessian is not positive definite."""
    region = ActiveSet(run, lcepsilon, lcdeact, lcsingular)
    ignore_long_instep(run, instep, dampstep)
    precision = search_precision(run, line_search, line_search_precision, NEWTON_PRECISION)
    search = LineSearch(region, line_search, precision, dampstep, instep)
    return Newton(run, NewtonModel(region, hescal), search)


@nlp.solver("newton-ridge", handles=LINEAR, aliases="nrridg")
def newton_ridge(run, *, hescal: Hescal = 0,
                 lcepsilon: NonNegative = None, lcdeact: float = None, lcsingular: Singular = None):
    """Newton's method without a search: a ridge grows until the step lowers the objective."""
    return NewtonRidge(run, NewtonModel(ActiveSet(run, lcepsilon, lcdeact, lcsingular), hescal))

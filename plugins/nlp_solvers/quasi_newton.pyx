"""Quasi-Newton methods with a line search: SAS's QUANEW."""

from nlp_framework.core.point cimport Point
from nlp_framework.core.run cimport Method, Run
from nlp_framework.numerics.active_set cimport ActiveSet
from nlp_framework.numerics.line_search cimport LineSearch
from nlp_framework.numerics.secant cimport SecantModel
from nlp_solvers.searches cimport ignore_long_instep, search_precision

from typing import Literal

import nlp_framework as nlp
from nlp_solvers.options import (
    EVERYTHING, Dampstep, Fraction, NonNegative, Positive, PositiveCount, Search, Singular,
)
from nlp_solvers.sqp_watchdog import sqp_watchdog


cdef class QuasiNewton(Method):
    cdef SecantModel model
    cdef LineSearch search
    cdef Point point

    def __init__(self, Run run, SecantModel model, LineSearch search):
        self.model, self.search, self.point = model, search, run.point()

    cdef void minimize(self) noexcept nogil:
        self.search.begin()
        if not self.model.begin(self.point):
            return
        while self.model.advance(self.point):
            self.search.aim(self.point, self.model.step, self.model.noise)
            if not (self.search.find() and self.model.accept(self.point, self.search.best)):
                if not self.model.recover(self.point):
                    return


@nlp.solver("quasi-newton", handles=EVERYTHING, aliases="quanew")
def quasi_newton(Run run not None, *, update: Literal["dbfgs", "ddfp", "bfgs", "dfp"] = "dbfgs",
                 line_search: Search = 2,
                 line_search_precision: Fraction = None, dampstep: Dampstep = False, instep: Positive = None,
                 restart: PositiveCount = None, version: Literal[1, 2] = 2,
                 lcepsilon: NonNegative = None, lcdeact: float = None, lcsingular: Singular = None):
    """BFGS or DFP, on the Hessian's Cholesky factor or on its inverse. Nonlinear constraints go to sqp-watchdog."""
    if run.domain.nonlinear:
        if update in ("bfgs", "dfp"):
            raise nlp.UnsupportedProblem(f"'quasi-newton' with update={update} cannot take nonlinear constraints. "
                                         "It can with dbfgs or ddfp, and so can sqp and auto.")
        run.hand_over("sqp-watchdog")
        run.ignore("line_search line_search_precision dampstep",
                   "nonlinear constraints go to sqp-watchdog, which has a search of its own")
        run.ignore("restart", "nonlinear constraints go to sqp-watchdog, which restarts only when it must")
        return sqp_watchdog(run, update=update, version=version, instep=instep, lcepsilon=lcepsilon,
                            lcsingular=lcsingular, lcdeact=lcdeact)
    run.ignore("version", "the problem has no nonlinear constraints")
    ignore_long_instep(run, instep, dampstep)
    precision = search_precision(run, line_search, line_search_precision, 0.06 if update.endswith("dfp") else 0.4)
    region = ActiveSet(run, lcepsilon, lcdeact, lcsingular)
    search = LineSearch(region, line_search, precision, dampstep, instep)
    return QuasiNewton(run, SecantModel(region, 0, update, restart), search)

"""Uses the members of docs/cython.md that format-1/plugin.pyx, which is frozen, does not."""

from libc.math cimport fabs, isfinite

from nlp_framework.core.point cimport Point
from nlp_framework.core.run cimport Method, Run
from nlp_framework.core.scales cimport Scales
from nlp_framework.core.stops cimport NO_PROGRESS, OPTIMAL, PRECISION, UNDEFINED
from nlp_framework.linalg.dense cimport copy
from nlp_framework.numerics.active_set cimport ActiveSet
from nlp_framework.numerics.line_search cimport longest_first_trial
from nlp_framework.numerics.newton cimport NewtonModel
from nlp_framework.numerics.subproblem cimport Subproblem

import nlp_framework as nlp


cdef class Coordinates(Method):
    """Scaled steepest descent with halving, from a perturbed start. It asks to be told of convergence twice."""
    cdef ActiveSet region
    cdef Scales scales
    cdef Point point, trial
    cdef double* sizes
    cdef double* step

    def __init__(self, Run run):
        if run.shape().kinked or not run.is_least_squares() or run.domain.max_step != NULL:
            raise nlp.UnsupportedProblem("It takes plain sums of squares.")
        run.prefer("precision", 1e-8)
        run.cap_iterations(5000)
        run.hand_over("descent")
        self.region, self.scales, self.point, self.trial = ActiveSet(run), run.scales, run.point(), run.point()
        self.sizes, self.step = self.arena.reals(run.n), self.arena.reals(run.n)

    cdef void minimize(self) noexcept nogil:
        cdef bint confirmed = False
        self.run.has_no_hessian = not self.run.has_exact_hessian()
        self.run.smooth(0.5)
        self.run.smooth(0)
        self.scales.perturb(self.run.x0, 0.1, 1 + self.run.random_seed())
        if self.run.domain.bounded:
            self.run.domain.project(self.run.x0)
        if self.run.has_iterates() or not self.run.begin(self.point, 0) or not self.run.has_been_feasible():
            self.run.abandon(self.run.x0, UNDEFINED)
            return
        self.region.choose_units(self.point)
        while self.run.running() and self.run.may_go_on():
            if not self.run.advance(self.point) and self.run.stop == PRECISION:
                if confirmed or not self.run.reopen():
                    self.run.conclude(OPTIMAL)
                confirmed = True
            if self.run.sign * self.run.current.f < -fabs(self.run.first_objective):
                self.run.suspect_unbounded()
            if self.run.running() and not self.descend():
                self.recover()

    cdef bint descend(self) noexcept nogil:
        cdef int j
        cdef double length = 0.25, noise = self.run.noise() + (self.run.row_noise(0) if self.point.nonlinear else 0)
        self.scales.sizes(self.point.x, 1, self.sizes)
        for j in range(self.run.n):
            self.step[j] = -self.point.g[j] * min(self.sizes[j] ** 2, 1.0) if self.sizes[j] > 0.5 else -self.point.g[j]
        while length > self.run.precision() and not self.run.is_spent():
            if self.run.move(self.point, length, self.step, self.trial) and self.trial.f < self.point.f - noise:
                if not self.run.differentiate(self.trial):
                    self.run.keep(self.trial)
                    return False
                self.point.swap(self.trial)
                return True
            length /= 2
        return False

    cdef void recover(self) noexcept nogil:
        if not isfinite(self.point.f) or self.run.curved_down:
            self.run.note_negative_curvature()
        if self.run.is_differenced() and self.run.refine() or not self.run.may_stop():
            self.run.retry()
            copy(self.run.n, self.run.current.x, self.point.x)
            self.run.differentiate(self.point)
        else:
            self.run.halt(NO_PROGRESS)


@nlp.solver("coordinates", needs="residuals", handles={"bounds"})
def coordinates(Run run, *, sweeps: int = None, slack: float = None):
    if sweeps is not None:
        run.cap_iterations(sweeps, "sweeps")
    run.ignore("slack", "it is only for show")
    return Coordinates(run)


def survey(Run run, double deactivation):
    """What the parts say of a problem at its start."""
    cdef NewtonModel model = NewtonModel(ActiveSet(run))
    cdef Subproblem sub = Subproblem(run)
    cdef Point point = run.point()
    model.begin(point)
    sub.deactivation = deactivation
    sub.begin(point, 0)
    sub.linearise(point)
    sub.solve()
    return {
        "inequalities": run.domain.has_inequalities(), "dependent": run.domain.may_be_dependent(),
        "forgives": sub.uses_linear_tolerance(), "indefinite": model.indefinite, "singular": model.lacks_rank(),
        "first_trials": (longest_first_trial(False), longest_first_trial(True)), "step": sub.qp.step[0],
    }

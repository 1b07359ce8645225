"""`auto`: runs the method that suits the problem, asks the framework's check, and falls back until that is met."""

from nlp_framework.core.run cimport Run
from nlp_framework.core.stops cimport ACCEPTABLE, UNDEFINED_START
from nlp_framework.linalg.dense cimport copy, equal, scale
from nlp_framework.numerics.interior cimport Interior
from nlp_framework.solving.sequence cimport FEASIBLE_POINT, SOLUTION, Sequence, Stage
from nlp_framework.verdict.judge cimport FEASIBLE_ELSEWHERE, LOWER_POINT

import nlp_framework as nlp
from nlp_solvers.options import EVERYTHING
from nlp_solvers.plans import BEGINNINGS, plan_for

cdef enum:
    BEST, START, PERTURBED, SHRUNK, LEAD    # as in plans.BEGINNINGS

cdef enum:
    MOST_ESCAPES = 8    # from saddles and plateaus: each can uncover another
    MOST_LEADS = 40     # that are followed one after another, as from kink to kink
    NOT_CONVEX = 2      # iterations with negative curvature, after which another method may well end elsewhere

cdef double SHRUNK_SHARE = 0.03
# A sum of squares is an exact fit below this share of its first value, or of the second number if that is less.
cdef double EXACT_FIT = 1e-20, LARGEST_START = 1e10


cdef class Auto(Sequence):
    cdef int* beginning         # by stage
    cdef int* second_opinion
    cdef int* repeatable
    cdef int escapes, leads
    cdef double* start
    cdef double* next
    cdef Interior interior

    def __init__(self, Run run):
        steps = plan_for(run.shape())
        self.beginning, self.second_opinion = self.arena.integers(len(steps)), self.arena.integers(len(steps))
        self.repeatable = self.arena.integers(len(steps))
        for k, step in enumerate(steps):
            self.beginning[k], self.second_opinion[k] = BEGINNINGS.index(step.begin), step.second_opinion
            self.repeatable[k] = step.repeatable
        self.start, self.next, self.interior = self.arena.reals(run.n), self.arena.reals(run.n), Interior(run)
        self.plan([Stage(*step[:4]) for step in steps], len(steps) + MOST_ESCAPES + MOST_LEADS)

    cdef void minimize(self) noexcept nogil:
        cdef int k = 0
        self.escapes = self.leads = 0
        self.open()
        if self.run.stop == UNDEFINED_START and self.interior.enter():
            self.open()
        while not self.is_over and not (self.is_best and self.best_rank == SOLUTION and not self.is_doubtful(k)):
            self.run.first_multipliers = NULL
            k = k if self.goes_again(k) else self.next_stage(k)
            if k == self.count:
                break
            self.run_stage(k, self.next)
        self.finish()

    cdef void open(self) noexcept nogil:
        copy(self.run.n, self.run.x0, self.start)
        self.begin(self.start)
        self.run_stage(0, self.start)

    cdef bint is_doubtful(self, int k) noexcept nogil:
        """Whether a solution may well not be the best that the start leads to."""
        if self.run.domain.nonlinear or not self.run.is_least_squares():
            return k == 0 and self.run.curved_down >= NOT_CONVEX
        # A fit in which some parameter has no influence may have lost it on the way, where another path would not.
        return self.judge.flat and self.judge.point.f > EXACT_FIT * min(self.run.first_objective, LARGEST_START)

    cdef bint goes_again(self, int k) noexcept nogil:
        """Whether the same stage can go on from a better point, which it could not have seen. That is then `next`."""
        cdef bint escaped = self.judge.has_lead and self.judge.reason in (LOWER_POINT, FEASIBLE_ELSEWHERE)
        cdef bint undercut = self.judge.verdict <= ACCEPTABLE
        if self.best_rank == SOLUTION:
            return False
        if self.beginning[k] == LEAD and (self.judge.has_lead or undercut) and self.leads < MOST_LEADS:
            self.leads += 1
        elif self.repeatable[k] and (escaped or undercut) and self.escapes < MOST_ESCAPES:
            self.escapes += 1
        else:
            return False
        self.take_lead()
        copy(self.run.n, self.best_point(), self.next)
        if self.judge.worst < 0:
            self.run.first_multipliers = self.judge.multipliers     # an interior method then stays near the lead
        return True

    cdef int next_stage(self, int k) noexcept nogil:
        """The stage after k, with its start in `next`. With a solution in hand only second opinions are left."""
        k += 1
        while k < self.count and (self.best_rank == SOLUTION and not self.second_opinion[k]
                                  or self.beginning[k] == LEAD and not self.has_somewhere_to_go()):
            k += 1
        if k == self.count:
            return k
        self.take_lead()
        cdef bint from_best = self.beginning[k] in (BEST, LEAD) and self.best_point() != NULL
        copy(self.run.n, self.best_point() if from_best else self.start, self.next)
        if self.beginning[k] == PERTURBED:
            self.run.scales.perturb(self.next, 1, k)
        elif self.beginning[k] == SHRUNK:
            scale(self.run.n, SHRUNK_SHARE, self.next)
            self.run.domain.project(self.next)
        return k

    cdef bint has_somewhere_to_go(self) noexcept nogil:
        return self.judge.has_lead or self.best_rank == FEASIBLE_POINT and not equal(
            self.run.n, self.best_point(), self.judge.point.x)


@nlp.solver("auto", handles=EVERYTHING, storage="sparse")
def auto(run):
    """Picks a method by the problem's form and size, leaves saddle points, and falls back when a method stalls."""
    return Auto(run)

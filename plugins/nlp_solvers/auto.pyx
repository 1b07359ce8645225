"""`auto`: runs the method that suits the problem, asks the framework's check, and falls back until that is met."""

from nlp_framework.core.run cimport Run
from nlp_framework.core.stops cimport ACCEPTABLE, UNDEFINED_START
from nlp_framework.linalg.dense cimport copy, scale
from nlp_framework.solving.sequence cimport NOWHERE, SOLUTION, Sequence, Stage

import nlp_framework as nlp
from nlp_solvers.options import EVERYTHING
from nlp_solvers.plans import BEGINNINGS, plan_for

cdef enum:
    MOST_ESCAPES = 4

cdef enum:
    BEST, START, SHAKEN, SHRUNK     # as in plans.BEGINNINGS


cdef class Auto(Sequence):
    cdef int* beginning         # by stage
    cdef int* second_opinion
    cdef double* start
    cdef double* next
    cdef double* work

    def __init__(self, Run run):
        steps = plan_for(run.problem.shape)
        self.beginning, self.second_opinion = self.arena.integers(len(steps)), self.arena.integers(len(steps))
        for k, step in enumerate(steps):
            self.beginning[k], self.second_opinion[k] = BEGINNINGS.index(step.begin), step.second_opinion
        self.start, self.next, self.work = self.arena.reals(run.n), self.arena.reals(run.n), self.arena.reals(run.n)
        self.plan([Stage(*step[:4]) for step in steps], len(steps) + MOST_ESCAPES)

    cdef void minimize(self) noexcept nogil:
        cdef int k = 0, escapes = 0
        copy(self.run.n, self.run.x0, self.start)
        self.begin(self.start)
        cdef bint going = self.run_stage(0, self.start)
        if self.run.stop == UNDEFINED_START and self.step_inside():
            going = self.run_stage(0, self.start)
        while going:
            if self.is_best and self.judge.verdict <= ACCEPTABLE and not self.is_doubtful(k):
                return
            if self.is_out_of_budget():
                k = self.count
            elif self.judge.escapes and escapes < MOST_ESCAPES and self.best_rank < SOLUTION:
                escapes += 1
                copy(self.run.n, self.judge.probe.best, self.next)
            else:
                k = self.next_stage(k)
            if k == self.count:
                self.return_the_best()
                return
            going = self.run_stage(k, self.next)

    cdef bint is_doubtful(self, int k) noexcept nogil:
        """Whether a solution may well not be the best that the start leads to."""
        if self.run.domain.nonlinear or not self.run.is_least_squares():
            return k == 0 and self.run.curved_down >= 3     # the path crossed ground that is not convex
        # A fit in which some parameter has no influence may have lost it on the way, where another path would not.
        return self.judge.flat and self.judge.point.f > 1e-20 * min(self.run.first_objective, 1e10)

    cdef int next_stage(self, int k) noexcept nogil:
        """The stage after k, with its start in `next`. With a solution in hand only second opinions are left."""
        k += 1
        while k < self.count and self.best_rank == SOLUTION and not self.second_opinion[k]:
            k += 1
        if k == self.count:
            return k
        if self.beginning[k] != BEST or self.best_rank == NOWHERE:
            copy(self.run.n, self.start, self.next)
            if self.beginning[k] == SHAKEN:
                self.run.domain.shake(self.next, 1, k, self.work)
            elif self.beginning[k] == SHRUNK:
                scale(self.run.n, 0.03, self.next)
                self.run.domain.project(self.next)
        else:
            copy(self.run.n, self.judge.probe.best if self.judge.escapes else self.best.x, self.next)
        return k

    cdef bint step_inside(self) noexcept nogil:
        """A start on a bound where a value or a slope is infinite, as of log(x) or sqrt(x) at 0, moves a little in."""
        cdef int j
        cdef double low, high, step
        cdef double* x = self.run.x0
        cdef bint moved = False
        self.run.domain.units(x, self.next)
        for j in range(self.run.n):
            low, high = self.run.domain.low[j], self.run.domain.high[j]
            step = min(self.next[j], high - low) / 100
            self.next[j] = x[j] + step if x[j] == low else x[j] - step if x[j] == high else x[j]
            moved |= self.next[j] != x[j]
        copy(self.run.n, self.next, self.start)
        self.begin(self.start)
        return moved


@nlp.solver("auto", handles=EVERYTHING)
def auto(run):
    """Picks a method by the problem's form and size, leaves saddle points, and falls back when a method stalls."""
    return Auto(run)

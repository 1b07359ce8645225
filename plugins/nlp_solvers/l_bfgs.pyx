"""Limited-memory BFGS with bounds: L-BFGS-B of Byrd, Lu, Nocedal and Zhu (1995). It takes O(n) memory."""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs

from nlp_framework.core.point cimport Point
from nlp_framework.core.rules cimport TINY_OBJECTIVE
from nlp_framework.core.run cimport Method, Run
from nlp_framework.core.stops cimport NO_PROGRESS, PRECISION, VERTEX, Stop
from nlp_framework.core.tolerances cimport UNDERFLOW_GUARD
from nlp_framework.linalg.dense cimport equal, fill, norm
from nlp_framework.numerics.acceptance cimport is_lost_in_noise
from nlp_framework.numerics.active_set cimport ActiveSet
from nlp_framework.numerics.box_step cimport BoxStep
from nlp_framework.numerics.compact_form cimport CompactForm
from nlp_framework.numerics.line_search cimport LineSearch
from nlp_framework.numerics.patience cimport Patience, is_exhausted, renew
from nlp_solvers.searches cimport search_precision

from typing import Annotated

import nlp_framework as nlp
from nlp_solvers.options import Fraction, Positive, Search

cdef double WOLFE_PRECISION = 0.9   # the paper's beta, in (2.6)
cdef double LINEAR_PRECISION = 1e-7     # with many parameters: two digits more would take a third more steps
# A restart confirms convergence if it gains no more than this many times the noise, as in `quasi-newton`,
cdef double CONFIRMING_NOISE = 1e4
cdef double CONFIRMING_SHARE = 1e-14    # plus this share of the objective, or of its decrease if that is smaller
# Other units are taken up if they raise the cosines between s and y by this factor. In a wrong unit the cosine falls as
# the unit's error, and the steps that are needed grow as fast.
cdef double WORTHWHILE_GAIN = 3

cdef enum:
    # The decrement of a limited memory rises and falls as it converges, so it gets these blind steps to reach a new
    # low, and one for each parameter up to a limit.
    BASE_PATIENCE = 10
    MOST_EXTRA_PATIENCE = 50
    MANY_PARAMETERS = 100   # far more than any memory spans, so that convergence is linear to the end
    REVIEW_PERIOD = 10      # steps between looks at the units: each look costs about as much as one step

Memory = Annotated[int, nlp.Range(1, 1000)]


cdef class LimitedMemory(Method):
    cdef ActiveSet region       # for the search and the rounding error. It holds no bounds: `box` does
    cdef LineSearch search
    cdef BoxStep box
    cdef CompactForm matrix
    cdef Point point
    cdef Patience patience
    cdef int n
    cdef int held               # parameters that the gradient holds at a bound
    cdef bint chooses_units     # between the sizes and the problem's own
    cdef bint scaled            # if it does not: whether they are the sizes
    cdef double instep
    cdef double* unit
    cdef double* spare
    cdef double* last_step      # for x itself
    cdef double noise
    cdef double restart_objective
    cdef long long age          # steps since the last restart
    cdef int idle_restarts      # those since the objective last decreased by more than a trifle
    cdef Stop doubted           # the stop that they are to confirm

    def __init__(self, Run run, LineSearch search, int memory, scale, double instep):
        self.n, self.search, self.region, self.point = run.n, search, search.region, run.point()
        self.box, self.instep = BoxStep(run.domain, run.watch, memory), instep
        self.chooses_units, self.scaled, self.spare = scale is None, bool(scale), self.arena.reals(run.n)
        self.box.unit = self.unit = self.arena.reals(run.n)
        self.matrix, self.last_step = self.box.matrix, self.arena.reals(run.n)
        self.region.repairs = False

    cdef void minimize(self) noexcept nogil:
        if not self.region.enter() or not self.run.begin(self.point, 0):
            return
        self.measure(self.run.scales.is_lopsided(self.point.x, self.spare) if self.chooses_units else self.scaled,
                     self.unit)
        fill(self.n, 0, self.last_step)
        renew(&self.patience)
        self.matrix.forget()
        self.age, self.idle_restarts, self.restart_objective, self.doubted = 0, 0, INFINITY, NO_PROGRESS
        while True:
            self.choose_step()
            if not self.advance():
                if not self.doubts():
                    return
            elif self.find_lower_point():
                self.learn(self.search.best)
            elif not self.recover():
                return

    cdef void choose_step(self) noexcept nogil:
        self.held = self.box.project_gradient(self.point)
        if not self.matrix.count:
            self.matrix.theta = max(norm(self.n, self.box.descent) / self.first_length(), UNDERFLOW_GUARD)
        self.box.find(self.point, self.held == 0)
        self.noise = self.region.rounding(self.point)

    cdef double first_length(self) noexcept nogil:
        """Of a step that has no pair to go by, for x / unit: that of the last step, if there has been one."""
        cdef int j
        cdef double* scaled = self.matrix.s[0]
        for j in range(self.n):
            scaled[j] = self.last_step[j] / self.unit[j]
        return norm(self.n, scaled) or self.instep

    cdef bint advance(self) noexcept nogil:
        # Until it has had as many steps as it can remember, the model knows too little to say what is left.
        self.run.settled = self.box.decrement == 0 or self.age >= min(self.matrix.most, self.n - self.held)
        self.run.expect(NULL if self.run.domain.bounded else self.point.g, self.box.step, self.box.decrement, NULL)
        self.run.note(self.region.active_column, self.held)
        if not self.run.advance(self.point):
            if self.run.stop == PRECISION and self.held == self.n:
                self.run.conclude(VERTEX)
            return False
        cdef bint blind = is_lost_in_noise(self.box.decrement, self.noise)
        cdef int allowed = BASE_PATIENCE + min(self.n, MOST_EXTRA_PATIENCE)
        if is_exhausted(&self.patience, self.box.decrement, blind, allowed) and self.run.may_stop():
            renew(&self.patience)
            if not self.run.refine():
                self.run.halt(NO_PROGRESS)
        return not self.run.stop

    cdef bint find_lower_point(self) noexcept nogil:
        self.region.reach = self.box.reach
        self.search.begin()     # so that every search tries the whole step first
        self.search.aim(self.point, self.box.step, self.noise)
        return self.search.find()

    cdef void learn(self, Point reached) noexcept nogil:
        cdef int j
        cdef double* s = self.matrix.s[self.matrix.count]
        cdef double* y = self.matrix.y[self.matrix.count]
        for j in range(self.n):
            self.last_step[j] = reached.x[j] - self.point.x[j]
            s[j], y[j] = self.last_step[j] / self.unit[j], (reached.g[j] - self.point.g[j]) * self.unit[j]
            if s[j] == 0 and not self.run.domain.low[j] < reached.x[j] < self.run.domain.high[j]:
                y[j] = 0    # the slope of a parameter that stayed at its bound would only distort theta
        self.matrix.accept(-DBL_EPSILON * self.search.start_slope * self.search.length)
        self.point.swap(reached)
        self.age += 1
        if self.chooses_units and self.age % REVIEW_PERIOD == 0:
            self.review_units(True)
            self.review_units(False)

    cdef void measure(self, bint by_sizes, double* unit) noexcept nogil:
        if by_sizes:
            self.run.scales.sizes(self.point.x, 1, unit)
        else:
            fill(self.n, 1, unit)

    cdef void review_units(self, bint by_sizes) noexcept nogil:
        """Change to these units if theta I would fit the pairs far better in them.

        Full BFGS learns the units in n steps. A limited memory forgets them as fast, so they decide its speed.
        """
        cdef int j
        self.measure(by_sizes, self.spare)
        if equal(self.n, self.spare, self.unit):
            return
        for j in range(self.n):
            self.spare[j] /= self.unit[j]
        if self.matrix.gain_from_units(self.spare) > WORTHWHILE_GAIN:
            self.matrix.change_units(self.spare)
            self.measure(by_sizes, self.unit)

    cdef bint doubts(self) noexcept nogil:
        """After a stop: true if it has been withdrawn for a restart.

        The model may be far too stiff along directions that no step has tried, and then promises too little.
        """
        cdef Stop stop = self.run.stop
        cdef bint claimed = stop == PRECISION or stop == NO_PROGRESS
        cdef bint vanished = fabs(self.point.f) <= min(TINY_OBJECTIVE, DBL_EPSILON * self.decrease())
        if not claimed or self.box.decrement == 0 or vanished or self.is_confirmed() or not self.run.reopen():
            return False
        self.doubted = stop
        self.restart()
        return True

    cdef bint recover(self) noexcept nogil:
        """After a failed search: true if something has changed that makes another worth trying."""
        cdef bint may_be_rough = self.matrix.count and not (
            self.run.is_differenced() or is_lost_in_noise(self.box.decrement, self.noise))
        if self.run.stop:
            return False
        if self.run.refine():
            self.run.retry()
            if self.run.differentiate(self.point):
                return True
        elif may_be_rough and self.region.allow_more_noise(self.point, self.box.decrement):
            return True
        elif not self.is_confirmed():
            self.restart()
            return True
        self.run.halt(self.doubted)
        return False

    cdef inline double decrease(self) noexcept nogil:
        return self.run.first_objective - self.point.f

    cdef bint is_confirmed(self) noexcept nogil:
        """Whether restarts have found nothing more: one by the sizes, and if those differ widely, one without."""
        cdef double size = min(fabs(self.point.f), self.decrease())
        if self.restart_objective - self.point.f > CONFIRMING_NOISE * self.noise + CONFIRMING_SHARE * size:
            self.idle_restarts, self.doubted = 0, NO_PROGRESS
        return self.idle_restarts > (self.chooses_units and self.run.scales.is_lopsided(self.point.x, self.spare))

    cdef void restart(self) noexcept nogil:
        self.measure(self.idle_restarts == 0 if self.chooses_units else self.scaled, self.unit)
        self.matrix.forget()
        renew(&self.patience)
        self.age, self.restart_objective = 0, self.point.f
        self.idle_restarts += 1
        self.run.restarts += 1
        self.run.retry()


@nlp.solver("l-bfgs", handles={"bounds"}, storage="sparse")
def l_bfgs(Run run not None, *, memory: Memory = 10, scale: bool = None, line_search: Search = 2,
           line_search_precision: Fraction = WOLFE_PRECISION, instep: Positive = 1.0):
    """Limited-memory BFGS with bounds (L-BFGS-B), for many parameters and a gradient alone."""
    precision = search_precision(run, line_search, line_search_precision, WOLFE_PRECISION)
    if run.n > MANY_PARAMETERS:
        run.prefer("precision", LINEAR_PRECISION)
    return LimitedMemory(run, LineSearch(ActiveSet(run), line_search, precision), memory, scale, instep)

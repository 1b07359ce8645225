"""The test at a kink (Griewank and Walther, "First- and second-order optimality conditions for piecewise smooth
objective functions", 2016).

With the switches that are at zero held there as equalities the problem is smooth, and the usual test applies. The
point is then a minimum if neither side of any switch falls, so long as the switches are independent.
"""

from nlp_framework.core.domain cimport Domain
from nlp_framework.core.tolerances cimport ALWAYS_DENSE
from nlp_framework.linalg.dense cimport copy
from nlp_framework.verdict.feasibility cimport DENSE
from nlp_framework.verdict.multipliers cimport TO_ITS_ALLOWANCE
from nlp_framework.verdict.optimality cimport no_finding

# A switch is held within these shares of its reach from zero, in turn: at a kink but for rounding; where a smoothed
# problem's minimum lies; and where a method for smooth problems comes to rest.
NEARNESSES = (1e-12, 1e-9, 1e-7, 1e-5)
cdef int MOST_ROWS = 20_000     # dense ones, of up to a thousand entries each


cdef class Kinks:
    def __cinit__(self, Optimality smooth not None):
        self.smooth, self.site = smooth, smooth.site

    cdef inline bint is_large(self) noexcept nogil:
        """Kinks often depend on each other, and only dense matrices can settle that."""
        return self.site.is_sparse and (self.site.n > ALWAYS_DENSE or self.site.domain.total > MOST_ROWS)

    cdef void examine(self) noexcept nogil:
        self.at_kink = self.unsettled = False
        if self.site.evaluator.has_switches and not (self.site.evaluator.residual_count and self.site.point.f == 0):
            self.examine_switches()
        else:
            self.test_as_smooth()

    cdef void test_as_smooth(self) noexcept nogil:
        self.smooth.examine()
        self.finding = self.smooth.finding
        if self.finding.passes and self.finding.kinked:
            self.cut()

    cdef void examine_switches(self) noexcept with gil:
        self.finding.passes = False
        try:
            self.hold_switches()
        except BaseException as error:
            self.site.evaluator.watch.keep_error(error)

    cdef int hold_switches(self) except -1:
        """A pass that the model cannot vouch for may be due to a switch nearby that blocks the search. So hold more."""
        cdef int earlier = -1, first = self.site.n + self.site.domain.linear
        cdef Finding passed = no_finding(0, 0)
        self.smooth.probe.begin()
        self.smooth.multipliers.fit(TO_ITS_ALLOWANCE)
        for nearness in NEARNESSES:
            switches = self.site.evaluator.switches_near(self.site.point.x, self.site.sizes, nearness,
                                                         self.smooth.multipliers.active + first)
            if len(switches) == earlier:
                continue
            earlier = len(switches)
            if switches:
                self.test_holding(self.site.evaluator.holding(switches))
            else:
                self.test_as_smooth()
            if self.finding.passes and not passed.passes:
                passed, self.at_kink = self.finding, self.at_kink or bool(switches)
            if self.finding.passes and not self.finding.in_doubt:
                break
        if passed.passes and self.smooth.probe.decrease <= passed.tolerance:
            self.finding, self.unsettled = passed, False
        self.finding.decrease = self.smooth.probe.decrease
        self.at_kink &= self.finding.passes
        return 0

    cdef int test_holding(self, Evaluator evaluator) except -1:
        cdef Domain domain = self.site.domain.with_switches(evaluator.pattern)
        cdef Optimality held = Optimality(Site(domain, evaluator, self.site.algebra if self.is_large() else DENSE))
        held.site.begin_as(self.site)
        held.site.visit(self.site.point.x)
        if not held.site.derived:
            self.finding = no_finding(self.site.noise[0], 0)
            return 0
        held.examine()
        self.site.evaluator.count(evaluator.counts)
        # From here on the whole problem's test speaks, with the held one's model and the lowest point of either.
        if held.probe.decrease > self.smooth.probe.decrease:
            self.smooth.probe.decrease = held.probe.decrease
            copy(self.site.n, held.probe.best, self.smooth.probe.best)
        self.smooth.finding, self.smooth.yardstick = held.finding, held.yardstick
        self.smooth.promised, self.smooth.probe.level = held.promised, held.probe.level
        self.smooth.weigh_values()
        self.finding = self.smooth.finding
        if self.finding.passes and (held.multipliers.is_degenerate() or self.finding.kinked):
            self.cut()
        if self.finding.passes:
            copy(self.site.domain.total, held.multipliers.values, self.smooth.multipliers.values)
            for i in range(self.site.domain.total):
                self.smooth.multipliers.active[i] = held.multipliers.active[i]
        return 0

    cdef void cut(self) noexcept with gil:
        """A difference across a kink is no slope of either side, so differenced derivatives settle nothing."""
        cdef bint settled = False
        try:
            if not self.site.evaluator.differenced and self.smooth.model.has_matrix and not self.is_large():
                self.cuts = self.cuts or Cuts(self.smooth.probe)
                settled = self.cuts.settle()
        except BaseException as error:
            self.site.evaluator.watch.keep_error(error)
        self.smooth.weigh_values()
        self.finding = self.smooth.finding
        self.finding.passes &= settled
        self.at_kink, self.unsettled = self.at_kink or self.finding.passes, not settled

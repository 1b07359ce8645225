from nlp_framework.core.evaluator cimport Evaluator
from nlp_framework.verdict.cuts cimport Cuts
from nlp_framework.verdict.feasibility cimport Site
from nlp_framework.verdict.optimality cimport Finding, Optimality


cdef class Kinks:
    cdef Site site
    cdef Optimality smooth
    cdef Cuts cuts
    cdef Finding finding        # the lowest point found is left in smooth.probe.best
    cdef bint at_kink
    cdef bint unsettled         # nothing lower was found, but nor could it be ruled out

    # The whole test of a feasible site that has its derivatives, at a kink or not.
    cdef void examine(self) noexcept nogil

    cdef bint is_large(self) noexcept nogil
    cdef void test_as_smooth(self) noexcept nogil
    cdef void examine_switches(self) noexcept with gil
    cdef int hold_switches(self) except -1
    cdef int test_holding(self, Evaluator evaluator) except -1
    cdef void cut(self) noexcept with gil

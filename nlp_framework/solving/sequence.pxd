from nlp_framework.core.judge cimport Judge
from nlp_framework.core.point cimport Point
from nlp_framework.core.run cimport Method
from nlp_framework.core.stops cimport Stop

cdef enum Rank:
    NOWHERE, INFEASIBLE_POINT, FEASIBLE_POINT, SOLUTION


cdef class Stage:
    """One method of a plan. It is set up when it is first needed."""
    cdef object solver
    cdef dict options
    cdef readonly str label
    cdef long long iterations       # after so many the next stage takes over
    cdef Method method
    cdef double precision


cdef class Sequence(Method):
    """Runs stages in any order on one Run, has each judged, and keeps the best. A subclass is the policy."""
    cdef Judge judge
    cdef tuple stages
    cdef int count
    cdef double precision           # the run's, before any method's preference
    cdef Point best
    cdef Rank best_rank
    cdef Stop best_stop
    cdef double best_score
    cdef bint is_best               # the latest stage ended as well as any
    cdef double* typical

    cdef int plan(self, stages, int most_runs) except -1
    cdef void begin(self, const double* start) noexcept nogil
    # Run stage k from x, and judge it. False after an ending that no other method could change.
    cdef bint run_stage(self, int k, const double* x) noexcept nogil
    cdef bint is_out_of_budget(self) noexcept nogil
    cdef void return_the_best(self) noexcept nogil

    cdef void run_method(self, Stage stage, int k) noexcept nogil
    cdef int set_up(self, Stage stage) except -1
    cdef bint set_up_late(self, Stage stage) noexcept with gil
    cdef bint rank(self) noexcept nogil

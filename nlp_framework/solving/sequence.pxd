from nlp_framework.core.point cimport Point
from nlp_framework.core.run cimport Method
from nlp_framework.core.stops cimport Stop
from nlp_framework.verdict.judge cimport Judge

cdef enum Rank:
    NOWHERE, INFEASIBLE_POINT, WITNESSED_INFEASIBLE, FEASIBLE_POINT, SOLUTION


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
    # The best ending so far. Any feasible one that is no solution is stood for by the run's incumbent.
    cdef Rank best_rank
    cdef Point best
    cdef Stop best_stop
    cdef double best_violation, best_tolerance
    cdef bint is_best               # the run stands at the best point, and the judge holds the verdict on it
    cdef bint is_over               # in a way that no other method could change, or that the user asked for

    cdef int plan(self, stages, int most_runs) except -1
    cdef void begin(self, const double* start) noexcept nogil
    # Run stage k from x, and judge it.
    cdef void run_stage(self, int k, const double* x) noexcept nogil
    # Call before each further stage: a better point that the last check found becomes the best.
    cdef void take_lead(self) noexcept nogil
    # The best point so far, or NULL.
    cdef const double* best_point(self) noexcept nogil
    # End the run at the best point, with the verdict on it.
    cdef void finish(self) noexcept nogil

    cdef void run_method(self, Stage stage, int k) noexcept nogil
    cdef int set_up(self, Stage stage) except -1
    cdef bint set_up_late(self, Stage stage) noexcept with gil
    cdef long long budget_left_by_checks(self) noexcept nogil
    cdef bint may_have_improved(self) noexcept nogil
    cdef void hear_again(self) noexcept nogil
    cdef bint is_stopped_by_request(self) noexcept nogil
    cdef void rank(self) noexcept nogil
    cdef void take_stock(self) noexcept nogil

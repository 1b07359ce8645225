from nlp_framework.core.domain cimport Domain
from nlp_framework.core.evaluator cimport Counts, Evaluator
from nlp_framework.core.incumbent cimport Incumbent, Referee
from nlp_framework.core.point cimport Point
from nlp_framework.core.stops cimport Stop, Verdict
from nlp_framework.linalg.memory cimport Arena
from nlp_framework.verdict.evidence cimport Evidence
from nlp_framework.verdict.feasibility cimport Algebra
from nlp_framework.verdict.full_rank cimport FullRankFit

cpdef enum Reason:
    # Why a point was refused, or what qualifies its success.
    NO_REASON, SLOPE_REMAINS, LOWER_POINT, TOO_ROUGH, UNSETTLED_KINK, FEASIBLE_ELSEWHERE, UNPROVEN, NOISE_LIMITED


cdef class Judge(Referee):
    cdef Arena arena
    cdef Domain domain
    cdef Evaluator source       # the solver's: what it has just computed at the point is not computed again
    cdef Evaluator evaluator    # the judge's own, made when first needed, as is the rest of its equipment
    cdef Algebra algebra
    cdef Evidence evidence
    cdef FullRankFit full_rank
    cdef Counts spent           # since the owner last cleared it

    # The findings. Arrays run over all the constraints, bounds first.
    cdef Verdict verdict
    cdef Stop stop              # the claim's, or the one that a witness has shown
    cdef Reason reason
    cdef Point point
    cdef double* values
    cdef double* multipliers
    cdef int* active
    cdef double violation, optimality, noise
    cdef double tolerance       # a feasible point that is lower by no more than this is no better
    cdef int worst              # the most violated constraint, or -1 if the point is feasible
    cdef bint defined, passes, flat, in_doubt, at_kink
    cdef bint witnessed         # that the problem is infeasible or unbounded: `stop` says which
    cdef bint has_lead          # a better feasible point was found, and is in `lead`
    cdef Point lead

    # `start` is where `first_objective` was computed, and `best` the lowest feasible point that the run has seen.
    cdef Verdict decide(self, Point claimed, Stop stop, const double* start, double first_objective,
                        Incumbent best) noexcept nogil

    cdef bint is_plain_fit(self, const double* start, double first_objective) noexcept nogil
    cdef bint takes_shortcut(self, Evaluator source, const double* start, double first_objective) noexcept nogil
    cdef void examine(self, const double* start, double first_objective, bint sparing) noexcept nogil
    cdef void seek_witness(self, Incumbent best) noexcept nogil
    cdef bint is_nearly_level(self) noexcept nogil
    cdef void rule_out_plateau(self, Incumbent best) noexcept nogil
    cdef void seek_feasible_point(self) noexcept nogil
    cdef Verdict pronounce(self) noexcept nogil
    cdef void take_lead(self) noexcept nogil
    cdef bint equip(self, bint fully) noexcept with gil
    cdef void settle_counts(self) noexcept nogil

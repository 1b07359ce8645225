from nlp_framework.linalg.augmented cimport AugmentedSystem
from nlp_framework.linalg.working_set cimport WorkingSet
from nlp_framework.verdict.feasibility cimport Site


cdef class Tangent(WorkingSet):
    """Stands in for the basis of a sparse problem. Its coordinates are the parameters by their sizes, and its
    `reduce` and `expand` project them along the constraints."""
    cdef Site site
    cdef AugmentedSystem system     # None without rows
    cdef double* room               # input, by constraint: a move of this much in it costs as much as one of a size
    cdef double* weights            # by parameter: the cost of its square
    cdef double* right
    cdef double* solution
    cdef bint is_dependent          # some of the constraints that have no room are

    cdef bint factor(self) noexcept nogil
    # The step that is best for this slope, and changes each constraint as wished. Either may be NULL.
    cdef void find_step(self, const double* slope, const double* wished, double* step) noexcept nogil
    # By constraint, the multipliers that go with the step for a slope.
    cdef void find_multipliers(self, const double* slope, double* multipliers) noexcept nogil

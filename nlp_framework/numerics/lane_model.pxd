cimport cython

from nlp_framework.linalg.lanes cimport ABREAST, LaneKernels, Solution, Survey
from nlp_framework.linalg.memory cimport Arena
from nlp_framework.numerics.acceleration cimport DEPTH

# Every number is ABREAST numbers, and a choice of lanes is ABREAST numbers that are 0 or 1.


@cython.final
cdef class LaneModel:
    cdef Arena arena
    cdef const LaneKernels* lanes
    cdef int n, size
    # Each of these three is a point followed by its Gram matrix: `size` numbers.
    cdef double* here
    cdef double* trial
    cdef double* saved
    cdef double* scales
    cdef double* kept_scales
    cdef double* factor
    cdef double* newton             # the Gauss-Newton step
    cdef double* step               # the damped one
    cdef double* mixed              # the extrapolated one
    cdef double* earlier[DEPTH + 1]     # iterates, the latest first, each followed by its Gauss-Newton step
    cdef double* work
    cdef Survey survey
    cdef Solution whole, damped     # of `newton` and of `step`
    cdef double mixed_square[ABREAST]
    cdef double mixed_slope[ABREAST]

    cdef void begin(self, int lane) noexcept nogil
    cdef void save(self, int lane) noexcept nogil
    cdef void restore(self, int lane) noexcept nogil
    # Move some lanes to their trials, and find `newton` in all. The scales of those that are `settled` are kept.
    cdef void linearise(self, const double* moved, const double* settled) noexcept nogil
    # After linearise(): the diagonal of (J'J)^-1.
    cdef const double* variances(self) noexcept nogil
    cdef void remember(self, const double* arrived) noexcept nogil
    # Find `mixed`, from as many earlier iterates as each lane has `known`.
    cdef void extrapolate(self, const int* known) noexcept nogil
    # Find `step` within each radius. `damping` holds the guesses, and then the answers.
    cdef void damp(self, const double* radius, double* damping) noexcept nogil
    # Set each trial point by `step`, or by `mixed` in the lanes chosen.
    cdef void place(self, const double* mixing) noexcept nogil

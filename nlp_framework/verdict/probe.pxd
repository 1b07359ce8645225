from nlp_framework.verdict.ladder cimport Ladder
from nlp_framework.verdict.multipliers cimport Multipliers
from nlp_framework.verdict.restoration cimport Restoration


cdef class Probe(Ladder):
    """A ladder on the objective, over feasible points."""
    cdef Multipliers multipliers
    cdef Restoration restoration
    cdef int* kept
    cdef bint closing
    cdef int sliding            # a constraint that each trial keeps wherever the step has put it, or -1

    cdef void begin(self) noexcept nogil
    cdef bint is_spent(self) noexcept nogil
    # Keep trials on the constraints that carry weight: where they are, or with `closing`, at their limits.
    cdef void hold(self, bint closing) noexcept nogil
    cdef void release(self, int constraint) noexcept nogil
    cdef void release_all(self) noexcept nogil

    cdef bint restore(self) noexcept nogil
    cdef bint is_lost_in_noise(self, double change) noexcept nogil
    cdef double corrected(self) noexcept nogil

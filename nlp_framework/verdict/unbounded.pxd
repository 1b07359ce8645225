from nlp_framework.linalg.memory cimport Arena
from nlp_framework.verdict.feasibility cimport Site
from nlp_framework.verdict.restoration cimport Restoration


cdef class Descent:
    cdef Arena arena
    cdef Site site
    cdef Restoration restoration
    cdef int n
    # The path: each parameter's distance from its anchor grows by 10^power with each decade.
    cdef double* anchor
    cdef double* power
    cdef double* first          # where the walk began
    cdef double* x
    cdef double* trial
    cdef double* play
    cdef double* least          # the least sizes for the restoration; and scratch
    cdef double f, trial_f
    cdef int wasted             # factorisations, on steps that failed

    # Whether there is a witness from the site, which is feasible. `behind` is a higher point, or NULL.
    cdef bint has_no_end(self, const double* behind) noexcept nogil
    # The same, only along the way that parameters have run, far out or into a bound. It costs nothing if none has.
    cdef bint has_runaway_path(self) noexcept nogil

    cdef inline bint is_spent(self) noexcept nogil
    cdef bint aim_along(self, const double* behind) noexcept nogil
    cdef bint aim_at_runaways(self, int kinds) noexcept nogil
    cdef double decades_gone(self, bint curved) noexcept nogil
    cdef bint drop_stragglers(self) noexcept nogil
    cdef bint walk(self, double behind) noexcept nogil
    cdef bint step(self, double decades) noexcept nogil
    cdef void accept(self, double decades) noexcept nogil
    cdef bint is_at_horizon(self) noexcept nogil
    cdef bint has_reached_anchor(self) noexcept nogil
    cdef bint is_open_ended(self, bint exploded) noexcept nogil
    cdef double roughness(self) noexcept nogil
    cdef bint find_play(self, double* play) noexcept nogil

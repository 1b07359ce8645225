from nlp_framework.core.domain cimport Domain
from nlp_framework.core.evaluator cimport Evaluator
from nlp_framework.core.point cimport Point
from nlp_framework.core.probe cimport Probe
from nlp_framework.linalg.memory cimport Arena
from nlp_framework.linalg.working_set cimport WorkingSet


cdef class NewtonStep:
    cdef Arena arena
    cdef Domain domain
    cdef Evaluator evaluator
    cdef WorkingSet working
    cdef Point point
    cdef Probe probe
    cdef bint dense
    cdef const double* multipliers
    cdef double* hessian
    cdef double* reduced
    cdef double* work
    cdef double* influence      # each parameter's part in `stiffness`
    cdef double* vectors[5]

    cdef double* step
    cdef double decrement
    cdef double stiffness       # the change in f when each parameter moves by its size
    cdef double coupling        # the largest such change for two parameters together
    cdef double steepness       # the largest slope along the active constraints, times the size
    cdef double rounding        # the change in f when each parameter moves by its last bit
    cdef bint doubtful          # some direction has no clear upward curvature

    cdef bint compute(self, double noise) noexcept nogil
    cdef bint is_inert(self, int j) noexcept nogil
    cdef double probe_noise(self) noexcept nogil
    cdef void try_steep_axes(self, double slope, double noise) noexcept nogil
    cdef bint by_factorisation(self, double noise) noexcept nogil
    cdef void by_eigenvectors(self, double floor, double noise) noexcept nogil
    cdef bint by_conjugate_gradients(self, double noise) noexcept nogil
    cdef bint product(self, const double* direction, double* out) noexcept nogil
    cdef void follow_valley(self, const double* coordinates, double floor, double noise) noexcept nogil
    cdef void explore(self, const double* coordinates, double noise) noexcept nogil

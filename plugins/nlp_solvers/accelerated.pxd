from nlp_framework.core.point cimport Point
from nlp_framework.linalg.memory cimport Arena
from nlp_framework.numerics.acceleration cimport DEPTH
from nlp_framework.numerics.gauss_newton cimport GaussNewtonModel
from nlp_framework.numerics.model cimport Model
from nlp_framework.numerics.sparse_gauss_newton cimport SparseGaussNewtonModel
from nlp_framework.numerics.trust_region cimport TrustRegion


cdef class AcceleratedRegion(TrustRegion):
    cdef Arena arena
    cdef Model base, corrector
    cdef GaussNewtonModel dense             # the base is one of these two, and the other is None
    cdef SparseGaussNewtonModel sparse
    cdef int rows                           # of an image
    cdef double* mixed
    cdef Point corrected
    cdef int known, known_free              # iterates running whose Gauss-Newton step was taken whole
    cdef double* points[DEPTH + 1]          # the latest first
    cdef double* steps[DEPTH + 1]
    cdef double* images[DEPTH + 1]
    cdef double last_decrement

    cdef void image_of(self, const double* step, double* out) noexcept nogil
    cdef bint extrapolate(self, Point point) noexcept nogil

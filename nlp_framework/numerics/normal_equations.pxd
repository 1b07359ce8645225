cimport cython

from nlp_framework.linalg.memory cimport Arena
from nlp_framework.linalg.sparse cimport Pattern
from nlp_framework.linalg.watch cimport Watch
from nlp_framework.numerics.normal_factor cimport NormalFactor, NormalMatrix


@cython.final
cdef class NormalEquations:
    """Solves with a NormalMatrix. Several may share one factor."""
    cdef Arena arena
    cdef Watch watch
    cdef NormalFactor factor
    cdef Pattern pattern
    cdef int n

    # Inputs. Call renew() after a change to any but the ridge and the pins.
    cdef NormalMatrix matrix
    cdef double error           # of J'r along a direction of length 1, where the columns of J have length 1

    cdef bint indefinite        # the last solve failed because S makes the matrix so
    cdef double decrease        # b'x, of the last solve

    cdef double drift
    cdef int drift_from         # the factorisation against which `drift` was measured
    cdef double* left
    cdef double* direction
    cdef double* corrected
    cdef double* product
    cdef double* image

    cdef void renew(self) noexcept nogil
    # False if the matrix is `indefinite`, or has no factor, or the run must stop.
    cdef bint solve(self, const double* b, double* x) noexcept nogil
    cdef double inverse_form(self, const double* b) noexcept nogil          # roughly b'M^-1 b, after a solve
    # These take no notice of the pins. The first leaves the ridge out, and the second returns x'Mx.
    cdef double curvature(self, const double* x) noexcept nogil
    cdef double multiply(self, const double* x, double* out) noexcept nogil

    cdef double distance(self) noexcept nogil
    cdef bint refactor(self) noexcept nogil
    cdef int iterate(self, double* x, bint fresh) noexcept nogil
    cdef double scaled_square(self, const double* x) noexcept nogil

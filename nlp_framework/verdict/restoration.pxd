cimport cython

from nlp_framework.core.domain cimport Domain
from nlp_framework.core.point cimport Point
from nlp_framework.linalg.memory cimport Arena
from nlp_framework.verdict.feasibility cimport Site
from nlp_framework.verdict.projection cimport Projection


@cython.final
cdef class Restoration:
    cdef Arena arena
    cdef Site site
    cdef Domain domain
    cdef Projection qp          # None until it is needed
    cdef Point point            # the trial
    cdef double* values         # of all the constraints there
    cdef double* sizes
    cdef double* lower          # by constraint: the limits on its change, and the violation that it is allowed
    cdef double* upper
    cdef double* allowed
    cdef double* targets        # by constraint: the value at which it is held, or NaN
    cdef int trials             # points evaluated since the owner last cleared this
    cdef bint at_site           # the QP has the site's Jacobian and sizes

    # Call when the site has changed.
    cdef void begin(self) noexcept nogil
    cdef bint evaluate(self, const double* x) noexcept nogil
    # Whether the point evaluated is as feasible as the site, and with `held`, also at its targets.
    cdef bint is_met(self, bint held) noexcept nogil
    # Newton's method, from the point evaluated, for the nearest one that is_met(True). No size is below `floor`.
    cdef bint restore(self, const double* floor) noexcept nogil

    cdef double miss(self, bint held, const double* entries, int first) noexcept nogil
    cdef int factorisations(self) noexcept nogil
    cdef bint equip(self) noexcept with gil

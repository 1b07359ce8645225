cimport cython

from nlp_framework.core.domain cimport Domain
from nlp_framework.core.stops cimport Stop
from nlp_framework.expressions.lane_machine cimport LaneMachine
from nlp_framework.expressions.sweep cimport Sweep
from nlp_framework.linalg.memory cimport Arena
from nlp_framework.numerics.lane_model cimport LaneModel
from nlp_framework.numerics.lane_region cimport LaneRegion
from nlp_framework.solving.session cimport Session

# A fit that has converged. The arrays cover all the parameters.
ctypedef struct Answer:
    double* x
    double* variance
    double objective
    int iterations
    Stop stop


@cython.final
cdef class Abreast:
    cdef Arena arena
    cdef Domain domain
    cdef LaneMachine machine
    cdef Sweep sweep            # the ordinary way through the rows, on `columns`
    cdef double** columns
    cdef LaneModel model
    cdef LaneRegion region
    cdef Answer* answers        # by lane
    cdef double* starts         # of the free parameters, by lane
    cdef double* work

    # Begin a fit in a lane. It may be declined at once, as release() will tell.
    cdef void load(self, int lane, const double* const* columns, const double* start) noexcept nogil
    # One trial in every lane. Returns a bit for each lane that is to be released before the next.
    cdef int run_round(self) noexcept nogil
    # Empty a lane. Its answer, or NULL for a fit that is left to the ordinary solver.
    cdef const Answer* release(self, int lane) noexcept nogil

    cdef double second_look(self, int lane) noexcept nogil
    cdef bint is_interior(self, int lane) noexcept nogil
    cdef bint passes(self, int lane, const double* variances) noexcept nogil

# Lanes that do what this session would, or None. `varies` says of each column whether it differs from fit to fit.
cdef Abreast fits_abreast(Session session, list varies)

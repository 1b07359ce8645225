from nlp_framework.core.domain cimport Domain
from nlp_framework.core.point cimport Point
from nlp_framework.verdict.farkas cimport Polyhedron
from nlp_framework.verdict.ladder cimport Ladder
from nlp_framework.verdict.projection cimport Projection

cdef enum Prospect:
    FEASIBLE_POINT_FOUND, NO_LOWER_VIOLATION, STILL_DECREASING


cdef class Violation(Ladder):
    """A ladder on the weighted sum of the nonlinear constraints' violations, within the linear ones."""
    cdef Domain domain
    cdef Polyhedron polyhedron
    cdef Projection qp
    cdef Point trial
    cdef double* weights        # by nonlinear constraint
    cdef double* direction
    cdef double* slopes         # by parameter; negative once it has been tried
    cdef double* bends          # by parameter: the root of the weighted rows' curvature
    cdef double* hessian
    cdef double total           # at the site

    # Descend from x. This moves the site, which ends at the feasible point if one is found.
    cdef Prospect descend(self, const double* x) noexcept nogil

    cdef double weigh(self, const double* c) noexcept nogil
    cdef bint take_steps(self, bint by_columns) noexcept nogil
    cdef void find_bends(self) noexcept nogil
    cdef void choose_units(self, bint by_columns) noexcept nogil
    cdef double propose(self, double boldness) noexcept nogil
    cdef void find_slopes(self) noexcept nogil
    cdef int take_steepest(self) noexcept nogil
    cdef void look_around(self) noexcept nogil

from nlp_framework.verdict.farkas cimport Polyhedron
from nlp_framework.verdict.feasibility cimport Site
from nlp_framework.verdict.infeasible cimport Violation
from nlp_framework.verdict.kinks cimport Kinks
from nlp_framework.verdict.optimality cimport Optimality
from nlp_framework.verdict.unbounded cimport Descent


cdef class Evidence:
    cdef Site site
    cdef Optimality optimality
    cdef Kinks kinks
    # The witnesses, which most solves never need.
    cdef Descent descent
    cdef Polyhedron polyhedron
    cdef Violation violation

    # Whether a few of the check's own steps from x get below this. The site is left where they end.
    cdef bint descends_below(self, const double* x, double objective) noexcept nogil
    cdef bint has_witnesses(self) noexcept nogil
    cdef void make_witnesses(self) noexcept with gil

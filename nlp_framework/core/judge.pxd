from nlp_framework.core.curvature cimport NewtonStep
from nlp_framework.core.domain cimport Domain
from nlp_framework.core.evaluator cimport Counts, Evaluator
from nlp_framework.core.point cimport Point
from nlp_framework.core.probe cimport Probe
from nlp_framework.core.run cimport Run
from nlp_framework.core.stops cimport Verdict
from nlp_framework.linalg.memory cimport Arena
from nlp_framework.linalg.qp cimport QP
from nlp_framework.linalg.working_set cimport WorkingSet


cdef class Judge:
    cdef Arena arena
    cdef Run run
    cdef Domain domain
    cdef Evaluator evaluator
    cdef QP qp
    cdef WorkingSet working
    cdef Probe probe
    cdef NewtonStep newton
    cdef double* sizes
    cdef double* magnitudes
    cdef double* step

    # The findings. Arrays run over all the constraints, bounds first.
    cdef bint fresh             # they are for the run's last iterate
    cdef Verdict verdict
    cdef Point point
    cdef double* values
    cdef double* multipliers
    cdef int* active
    cdef double violation, relative_violation, optimality, relative_step
    cdef int worst              # the most violated constraint, or -1 if the point is feasible
    cdef bint stationary
    cdef bint flat              # some direction has no clear upward curvature
    cdef bint escapes           # a probe found a lower point, at probe.best
    cdef bint saddle            # although the gradient is small
    cdef Counts spent

    cdef Verdict decide(self) noexcept nogil
    cdef void reopen(self) noexcept nogil
    cdef Verdict pronounce(self) noexcept nogil
    cdef bint examine(self) noexcept nogil
    cdef void check_feasibility(self) noexcept nogil
    cdef int find_multipliers(self, double nearness) noexcept nogil
    cdef double model_terms(self, const double* sizes) noexcept nogil
    cdef void narrow_sizes(self) noexcept nogil
    cdef double residual_noise(self) noexcept nogil
    cdef bint check_offset(self) noexcept nogil
    cdef void check_underflow(self) noexcept nogil
    cdef void check_curvature(self) noexcept nogil
    cdef void look_around(self, double noise, double slopes) noexcept nogil
    cdef void rate(self, double left, double noise, double stiffness) noexcept nogil
    cdef bint lost_in_noise(self) noexcept nogil
    cdef bint ran_away(self) noexcept nogil

from nlp_framework.core.point cimport Point
from nlp_framework.core.run cimport Run
from nlp_framework.linalg.memory cimport Arena
from nlp_framework.linalg.qp cimport QP
from nlp_framework.numerics.subproblem cimport Subproblem


cdef class LagrangianHessian:
    """Keeps the QP's factor a positive definite stand-in for the Hessian of the Lagrangian."""
    cdef Arena arena
    cdef Run run
    cdef Subproblem sub
    cdef QP qp
    cdef int n, wanted, restarts
    cdef double doubted_at
    cdef bint fresh             # nothing has been learnt since the last restart

    cdef void begin(self, Point point) noexcept nogil
    cdef void restart(self, Point point) noexcept nogil
    # The run has just stopped. True, with the stop and the step withdrawn, if H may have misled it.
    cdef bint doubts(self, Point point) noexcept nogil
    # Once the subproblem is linearised at the point, and before it is solved.
    cdef void prepare(self, Point point, const double* multipliers) noexcept nogil
    # After a step of `length` times the QP's, which reached `point`.
    cdef void learn(self, Point point, Point previous, const double* multipliers, double length) noexcept nogil


cdef class SecantLagrangian(LagrangianHessian):
    cdef bint dfp, scale_first
    cdef double* s
    cdef double* y
    cdef double* work


cdef class GaussNewtonLagrangian(LagrangianHessian):
    cdef double damping
    cdef double* rows


cdef class ExactLagrangian(LagrangianHessian):
    cdef double radius
    cdef double* hessian
    cdef double* turned
    cdef double* block
    cdef double* values
    cdef double* g
    cdef double* estimates
    cdef double* work

    cdef void estimate_multipliers(self, Point point, bint wanted) noexcept nogil
    cdef void factor_block(self, int first, int end, double least) noexcept nogil

from nlp_framework.core.point cimport Point
from nlp_framework.linalg.sparse cimport Pattern
from nlp_framework.numerics.box cimport Box
from nlp_framework.numerics.model cimport Model
from nlp_framework.numerics.normal_equations cimport NormalEquations
from nlp_framework.numerics.normal_factor cimport NormalFactor


cdef class SparseGaussNewtonModel(Model):
    """|J s + r|^2 for a sparse J, with bounds at most. It gives steps through `step_within` alone."""
    cdef NormalFactor factor
    cdef NormalEquations equations
    cdef Box box
    cdef Pattern pattern
    cdef double damping, damped_length      # the last ones found, from which the next search starts
    cdef bint postponed         # the minimiser is not sought until a search needs it
    cdef bint known             # it has been found at this point
    cdef double newton_length, newton_form
    cdef double last_decrease
    cdef int releases           # iterates running at which bounds were let go
    cdef bint may_curve         # the residuals' own curvature is added where Gauss-Newton is slow
    cdef int pause, next_pause  # iterations for which it is left out, since it made the model indefinite
    cdef int factor_column
    cdef double* newton
    cdef double* residuals
    cdef double* spare
    cdef double* norms
    cdef double* curvatures
    cdef double* work

    cdef bint is_curved(self) noexcept nogil
    # After learn(): begin the next search from the other's damping, and seek no minimiser before it.
    cdef void follow(self, SparseGaussNewtonModel other) noexcept nogil

    cdef void measure(self, Point point) noexcept nogil
    cdef void choose_curvature(self, Point point, double decrease) noexcept nogil
    cdef bint drop_curvature(self) noexcept nogil
    cdef void frame(self, Point point) noexcept nogil
    cdef bint solve_damped(self, double damping) noexcept nogil
    cdef bint find_minimiser(self) noexcept nogil
    cdef double search(self, double radius) noexcept nogil
    cdef double inverse_form(self) noexcept nogil
    cdef void adopt(self, Point point) noexcept nogil

from nlp_framework.core.point cimport Point
from nlp_framework.core.run cimport Run
from nlp_framework.linalg.memory cimport Arena
from nlp_framework.linalg.working_set cimport WorkingSet
from nlp_framework.numerics.active_set cimport ActiveSet


cdef class Model:
    """A quadratic model of the objective, on the active set's null space and in scaled variables."""
    cdef Arena arena
    cdef Run run
    cdef ActiveSet region
    cdef WorkingSet working
    cdef int n, hescal, patience, wanted
    cdef Point nowhere
    cdef double* scales         # d; zero until a parameter has shown some curvature
    cdef double* diagonal       # of H, or NULL
    cdef double* units
    # In reduced coordinates: the gradient, the model's minimiser, and the latest step.
    cdef double* g
    cdef double* minimiser
    cdef double* u
    cdef double* step           # that step for x itself
    cdef double length          # and its scaled length
    cdef double decrement       # the fall to the minimiser; infinite if there is none
    cdef double noise           # the rounding error of the objective
    cdef bint singular
    cdef bint indefinite
    cdef bint hemmed            # bounds may have kept the step short, so its length is no measure for the radius

    # Make the start feasible, evaluate it and build the model there.
    cdef bint begin(self, Point point) noexcept nogil
    # Make `trial` the point. False, with nothing changed, if its derivatives are not finite.
    cdef bint accept(self, Point point, Point trial) noexcept nogil
    # Record the point, with `step` the step to the minimiser. False once a stop rule fires.
    cdef bint advance(self, Point point) noexcept nogil
    # No step helps. True if the model has been improved, and is worth another try.
    cdef bint recover(self, Point point) noexcept nogil
    # Set `step`. They return the multiplier of the trust region, or Gay's code for the leg.
    cdef double step_within(self, Point point, double radius) noexcept nogil
    cdef double dogleg_within(self, Point point, double radius) noexcept nogil
    cdef bint ridged_step(self, Point point, double ridge) noexcept nogil

    cdef void settle(self, Point point) noexcept nogil
    cdef void refresh(self, Point point) noexcept nogil
    cdef bint is_free(self, Point point) noexcept nogil
    cdef void rescale(self, Point point, const double* roots) noexcept nogil
    cdef double dogleg(self, double radius) noexcept nogil

    # For subclasses.
    cdef void forget(self, Point point) noexcept nogil
    cdef bint learn(self, Point point, Point previous) noexcept nogil       # previous.f is NaN if there is none
    cdef void reduce(self) noexcept nogil                                   # `minimiser`, `decrement`, `singular`
    cdef double solve_within(self, double radius) noexcept nogil            # `u`
    cdef bint solve_ridged(self, double ridge) noexcept nogil               # `u`; False unless positive definite
    cdef double curvature(self, const double* step) noexcept nogil          # s'Hs
    cdef double reduced_curvature(self) noexcept nogil                      # the same for `u`
    cdef double first_radius(self, Point point) noexcept nogil
    cdef bint lacks_rank(self) noexcept nogil                               # `singular`, if that may be a suspicion

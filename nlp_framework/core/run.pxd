# The contract for solvers written in Cython. docs/plugins.md walks through it.

from nlp_framework.core.domain cimport Domain
from nlp_framework.core.evaluator cimport Evaluator
from nlp_framework.core.history cimport History
from nlp_framework.core.point cimport Point
from nlp_framework.core.rules cimport Rules
from nlp_framework.core.stops cimport Stop
from nlp_framework.linalg.memory cimport Arena


cdef class Run:
    cdef readonly int n
    cdef Domain domain
    cdef Stop stop
    cdef readonly long long iterations
    cdef int restarts               # for the solver to count
    cdef int curved_down            # iterations at which a method met negative curvature
    cdef bint feasible              # a solver whose iterates can be infeasible sets this before each advance
    cdef bint has_no_hessian        # the decrement that it expects is a guess, so gconv takes its form for CONGRA
    cdef bint settled               # and one with convergence tests of its own holds back the rule `precision` by this

    cdef Arena arena
    cdef Evaluator evaluator
    cdef Rules rules
    cdef History history
    cdef object problem
    cdef Point current              # the last iterate
    cdef double* x0                 # where the method starts, within the bounds
    cdef double* moved              # the last step
    cdef double* projected
    cdef double* earlier_gradient
    cdef const double* next_step
    cdef const double* next_gradient
    cdef const double* curvature
    cdef double decrement, first_objective, first_scale, sign
    cdef bint started, resumed, has_gradient, had_gradient, has_callback
    cdef int idle                   # iterations running that changed nothing
    cdef list methods               # the names of the methods that `auto` may run
    cdef unsigned long long first_stages
    cdef unsigned long long stages  # those that it has run: four bits each, counting from 1, the latest lowest

    # Before the loop, with the GIL.
    cdef Point point(self)
    cdef int column(self, str name) except -1
    cdef int require(self, int wanted) except -1        # evaluator.GRADIENT, FACTOR, HESSIAN

    # Each returns False where the result is not finite, and once the run has stopped.
    cdef bint begin(self, Point point, int wanted) noexcept nogil       # values and derivatives at x0
    cdef bint evaluate(self, Point point) noexcept nogil                # f and c, after clipping x to the bounds
    cdef bint move(self, Point point, double length, const double* direction, Point trial) noexcept nogil
    cdef bint differentiate(self, Point point) noexcept nogil           # g and the constraints' Jacobian
    cdef const double* linearise(self, Point point) noexcept nogil      # the same, and the factor of [J r], or NULL
    cdef bint second_derivatives(self, Point point, const double* multipliers, double* out) noexcept nogil

    # Optional, before advance: the projected gradient, the next step, g' H^-1 g / 2 and the diagonal of H.
    cdef void expect(self, const double* gradient, const double* step, double decrement,
                     const double* curvature) noexcept nogil
    cdef void note(self, int column, double value) noexcept nogil
    # Record an iterate that has its gradient. False once a stop rule fires.
    cdef bint advance(self, Point point) noexcept nogil
    cdef void halt(self, Stop reason) noexcept nogil
    # Call when no step helps. True if derivatives have just become more accurate, and are worth taking again.
    cdef bint stall(self, Stop reason) noexcept nogil
    # Let another method carry on from x.
    cdef void resume(self, const double* x) noexcept nogil

    cdef void reset(self, const double* start) noexcept nogil
    cdef bint running(self) noexcept nogil
    cdef bint record_point(self, Point point, bint with_gradient, bint with_rules) noexcept nogil
    cdef double estimate_decrement(self, const double* gradient) noexcept nogil
    cdef void project_gradient(self, const double* x, const double* gradient) noexcept nogil
    cdef void call_back(self) noexcept with gil


cdef class Method:
    """A solver's loop and its workspace. A solver that returns one has it run without the GIL, and reused."""
    cdef Run run
    cdef Arena arena

    cdef void minimize(self) noexcept nogil

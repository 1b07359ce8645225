# The contract for solvers written in Cython. docs/plugins.md walks through it.

from nlp_framework.core.domain cimport Domain
from nlp_framework.core.evaluator cimport Counts, Evaluator
from nlp_framework.core.history cimport History
from nlp_framework.core.incumbent cimport Incumbent, Referee
from nlp_framework.core.point cimport Point
from nlp_framework.core.rules cimport Progress, Rules
from nlp_framework.core.scales cimport Scales
from nlp_framework.core.stops cimport Stop
from nlp_framework.linalg.memory cimport Arena
from nlp_framework.linalg.sparse cimport Pattern
from nlp_framework.linalg.watch cimport Watch


cdef class Run:
    # For a solver to read.
    cdef readonly int n
    cdef Domain domain
    cdef Scales scales
    cdef Stop stop
    cdef readonly long long iterations
    cdef double sign                # -1 if the objective was negated to be minimised, else 1
    cdef double first_objective     # at the start; NaN until that is evaluated
    cdef Point current              # the last iterate: x, f and c
    cdef int curved_down            # iterations at which a method met negative curvature
    cdef const double* first_multipliers    # of a warm start, by constraint with the bounds first; else NULL
    cdef Watch watch                # the clock, for a long computation to poll

    # For a solver to set.
    cdef double* x0                 # where the method starts, within the bounds. It may be moved before begin()
    cdef int restarts
    cdef bint feasible              # a solver whose iterates can be infeasible sets this before each advance
    cdef bint has_no_hessian        # the decrement that it expects is a guess, so gconv takes its form for CONGRA
    cdef bint settled               # and one with convergence tests of its own holds back the rule `precision` by this

    # The run's own.
    cdef Arena arena
    cdef Evaluator evaluator
    cdef Rules rules
    cdef History history
    cdef object problem
    cdef Incumbent incumbent
    cdef Referee referee
    cdef Point spare
    cdef double* first_x            # where first_objective was computed
    cdef double* moved              # the last step
    cdef double* projected
    cdef double* earlier_gradient
    cdef const double* next_step
    cdef const double* next_gradient
    cdef const double* curvature
    cdef double decrement, last_decrement, first_scale
    cdef double suspected           # the decrease at which a witness of unboundedness was last sought
    cdef bint started, resumed, has_gradient, had_gradient, has_callback
    cdef bint dense                 # the storage of the solver that is being set up
    cdef bint smoothed              # the functions are not the problem's own
    cdef int idle                   # iterations running that changed nothing

    # Before the loop, with the GIL.
    cdef Point point(self)
    # "dense" or "sparse", for the points that are made from now on. It begins as the solver has declared it.
    cdef int use_storage(self, str storage) except -1
    cdef object shape(self)                             # Problem.shape
    cdef int column(self, str name) except -1
    cdef int require(self, int wanted) except -1        # flags of evaluator.pxd
    # A method's own default for `precision`, `max_iterations` or `gconv_factor`. The user's choice wins.
    cdef int prefer(self, str name, double value) except -1
    # A limit that the user's max_iterations does not lift. If it comes from an `option`, it replaces the default.
    cdef int cap_iterations(self, long long most, str option=*) except -1
    # These options of the solver, apart by spaces, cannot act. The result warns of each that the user gave.
    cdef int ignore(self, str options, str reason) except -1
    cdef int hand_over(self, str method) except -1      # name the method that runs in the solver's place
    cdef Pattern residual_pattern(self)
    cdef Pattern hessian_pattern(self)                  # the lower triangle; None if it would be too large

    # What the problem offers.
    cdef bint is_least_squares(self) noexcept nogil
    cdef bint is_differenced(self) noexcept nogil       # some first derivative is
    cdef bint has_exact_hessian(self) noexcept nogil
    cdef bint omits_squares(self) noexcept nogil        # the sparse Hessian of a sum of squares leaves out 2 J'J
    cdef bint has_been_feasible(self) noexcept nogil

    # Each returns False where the result is not finite, and once the run has stopped.
    cdef bint begin(self, Point point, int wanted) noexcept nogil       # values and derivatives at x0
    cdef bint evaluate(self, Point point) noexcept nogil                # f and c, after clipping x to the bounds
    cdef bint move(self, Point point, double length, const double* direction, Point trial) noexcept nogil
    cdef bint differentiate(self, Point point) noexcept nogil           # g and the constraints' Jacobian
    cdef const double* linearise(self, Point point) noexcept nogil      # the same, and the factor of [J r], or NULL
    cdef bint second_derivatives(self, Point point, const double* multipliers, double* out) noexcept nogil
    # The residuals, and the entries of their Jacobian. Either may be NULL.
    cdef bint sparse_residuals(self, Point point, double* residuals, double* entries) noexcept nogil
    # The entries of the Hessian of weight * f - multipliers . c.
    cdef bint sparse_hessian(self, Point point, double weight, const double* multipliers, double* out) noexcept nogil

    cdef void note_negative_curvature(self) noexcept nogil
    # Record an iterate that has its gradient. False once a stop rule fires.
    cdef bint advance(self, Point point) noexcept nogil
    # Record a better point that a limit overtook before it had its gradient.
    cdef void keep(self, Point point) noexcept nogil
    # The next advance is of the same iterate again, and no step; or with False, it is a step after all.
    cdef void retry(self, bint same=*) noexcept nogil
    # True if derivatives have just become more accurate, or the noise has proved larger, so that a step is worth
    # trying again. Differences go from forward to central, and then take their steps from the measured noise.
    cdef bint refine(self) noexcept nogil

    cdef inline bint running(self) noexcept nogil
    cdef bint is_spent(self) noexcept nogil             # evaluations or time have run out, or an exception is pending
    cdef bint has_iterates(self) noexcept nogil
    cdef double precision(self) noexcept nogil
    cdef long long random_seed(self) noexcept nogil     # for a randomised method
    cdef inline void halt(self, Stop reason) noexcept nogil
    # Call when no step helps. Halts, unless refine() succeeds: then it returns True.
    cdef bint stall(self, Stop reason) noexcept nogil
    # Halt as UNBOUNDED if a witness shows, from the last iterate, that the objective has no lower limit.
    cdef void suspect_unbounded(self) noexcept nogil
    # Halt at a point that has not been evaluated.
    cdef void abandon(self, const double* x, Stop reason) noexcept nogil
    # Give a stop that has fired the method's own name for it.
    cdef void conclude(self, Stop reason) noexcept nogil
    # Withdraw a stop that has fired, unless it is a limit. True if the run goes on.
    cdef bint reopen(self) noexcept nogil
    # Let another method carry on from x.
    cdef void resume(self, const double* x) noexcept nogil

    # Round each kink of a formula off, over that share of the distance that its switch has at x0. Before the method
    # returns it must restore them with a share of 0, and end with abandon().
    cdef void smooth(self, double share) noexcept with gil

    # For the framework.
    cdef void reset(self, const double* start) noexcept nogil
    cdef Counts charge(self, Counts counts) noexcept nogil      # as far as the budget goes. Returns the rest
    cdef int seen(self) noexcept nogil      # what the solver has done that options depend on: see rules.pxd
    cdef int missed(self) noexcept nogil    # and what it has had the chance to do, and has not
    cdef bint calibrate(self, const double* x) noexcept nogil
    cdef void return_to(self, Point point, Stop reason) noexcept nogil
    cdef bint record_point(self, Point point, bint with_gradient, bint with_rules) noexcept nogil
    cdef inline const double* gradient_for_rules(self, Point point, bint with_gradient) noexcept nogil
    cdef inline void measure(self, Point point, const double* gradient, bint stepped, Progress* now) noexcept nogil
    cdef inline void write_row(self, Point point, const Progress* now, bint with_gradient) noexcept nogil
    cdef inline void apply_rules(self, const Progress* now) noexcept nogil
    cdef double estimate_decrement(self, const double* gradient) noexcept nogil
    cdef void project_gradient(self, const double* x, const double* gradient) noexcept nogil
    cdef inline void check_invariants(self) noexcept nogil
    cdef void call_back(self) noexcept with gil

    # The rest are for a solver, and so short that a call would cost more than they do.

    # The noise of a callable objective, once refine() has measured it; else 0.
    cdef inline double noise(self) noexcept nogil:
        return self.evaluator.noise[0]

    # The same for nonlinear constraint i.
    cdef inline double row_noise(self, int i) noexcept nogil:
        return self.evaluator.noise[1 + i]

    # Optional, before advance: the projected gradient, the next step, g' H^-1 g / 2 and the diagonal of H.
    cdef inline void expect(self, const double* gradient, const double* step, double decrement,
                            const double* curvature) noexcept nogil:
        self.next_gradient, self.next_step, self.decrement, self.curvature = gradient, step, decrement, curvature

    cdef inline void note(self, int column, double value) noexcept nogil:
        self.history.pending[column] = value

    # Whether min_iterations have passed.
    cdef inline bint may_stop(self) noexcept nogil:
        return self.iterations >= self.rules.min_iterations

    # Whether max_iterations have not.
    cdef inline bint may_go_on(self) noexcept nogil:
        return self.iterations < self.rules.stage_iterations


cdef class Method:
    """A solver's loop and its workspace. A solver that returns one has it run without the GIL, and reused."""
    cdef Run run
    cdef Arena arena

    cdef void minimize(self) noexcept nogil

from nlp_framework.core.domain cimport Domain
from nlp_framework.core.point cimport Point
from nlp_framework.core.run cimport Run
from nlp_framework.linalg.memory cimport Arena
from nlp_framework.linalg.qp cimport QP
from nlp_framework.linalg.working_set cimport WorkingSet
from nlp_framework.numerics.patience cimport Patience


cdef class ActiveSet:
    """Bounds and linear constraints for a method that takes steps.

    Each iteration: release(); find a step in the working set's null space, again while obstructs() says so;
    advance(); then move() at most `reach` along the step.
    """
    cdef Arena arena
    cdef Run run
    cdef Domain domain
    cdef WorkingSet working
    cdef QP qp
    cdef bint constrained
    cdef bint repairs           # a start outside its bounds goes where SAS puts it, not to the nearest point
    cdef double epsilon, deactivation, max_step
    cdef double reach           # the longest feasible multiple of the step
    cdef double longest         # the same, for the caps on steps alone
    cdef int blocker, blocker_side, passes
    cdef bint released
    cdef double* values
    cdef double* reduced
    cdef double* projected
    cdef double* sizes
    cdef int active_column, released_column
    cdef double roughness
    cdef Patience patience

    cdef bint enter(self) noexcept nogil                    # makes run.x0 feasible
    # Once the start is evaluated: measure each parameter by its size if the sizes differ widely. True if they do.
    cdef bint choose_units(self, Point point) noexcept nogil
    cdef void empty(self) noexcept nogil                    # forgets the working set
    cdef void release(self, Point point) noexcept nogil
    cdef bint obstructs(self, Point point, const double* step) noexcept nogil
    cdef bint move(self, Point point, double length, const double* step, Point trial) noexcept nogil
    cdef void place(self, Point point, double length, const double* step, Point trial) noexcept nogil
    # Run.advance with the projected gradient. It also ends a run whose decrement, lost in `noise`, has not shrunk for
    # more than `patience` iterations.
    cdef bint advance(self, Point point, const double* step, double decrement, const double* curvature,
                      double noise, int patience) noexcept nogil
    cdef double rounding(self, Point point) noexcept nogil              # an estimate of the error in the objective
    # After a failed step: suppose that the objective is rougher than thought. False if that is no longer credible.
    cdef bint allow_more_noise(self, Point point, double decrement) noexcept nogil
    cdef void reduce_gradient(self, const double* gradient, double* out) noexcept nogil
    cdef void project(self, const double* gradient, double* out) noexcept nogil

    cdef double slack(self, int i, int side) noexcept nogil
    cdef double nearness(self, const double* x, int i, int side) noexcept nogil
    cdef void release_bounds(self, Point point) noexcept nogil
    cdef bint release_row(self, Point point, bint by_index) noexcept nogil
    cdef void restore(self, Point point) noexcept nogil

# What a decrease is measured against.
ctypedef struct Yardstick:
    double objective
    double progress         # since the start
    double stiffness        # the change in the objective when each parameter moves by its size
    double own_stiffness    # the same for a move by |x|, which borrows nothing from the start
    double noise            # a decrease of up to this cannot be told from the objective's error

ctypedef struct Rating:
    double optimality
    bint passes
    bint within_noise       # and passes only for that reason

# The scale of an objective that is not on its way to zero.
cdef double objective_scale(const Yardstick* yardstick) noexcept nogil
# `left` is the decrease that is still to be had, and `step` the largest relative change of a parameter that it takes.
cdef Rating rate(const Yardstick* yardstick, double left, double step) noexcept nogil
# Whether the noise is so large that a point within it is short of the usual accuracy.
cdef bint is_coarse(const Yardstick* yardstick) noexcept nogil

from libc.math cimport fabs

from nlp_framework.core.stops cimport RULES, Stop

# What is known at an iterate. Whatever is not known is NaN, and fires no rule.
ctypedef struct Progress:
    double objective
    double previous
    double fall             # since the start
    double decrement        # g' H^-1 g / 2: the fall that the method still expects
    double max_gradient
    double scaled_gradient  # for gconv2
    double last_length      # of the last step
    double last_relative
    double relative_step    # of the next step if the method knows it, else of the last
    double sas_decrement    # the same for gconv and fconv2, where SAS defines it otherwise
    bint repeated           # this iterate has been recorded before
    bint settled            # the method has no objection to stopping

# What a solver has done that the common options depend on. usage.pyx turns the lack of one into a warning.
cdef enum:
    GAVE_ITERATES = 1
    HEEDED_LIMIT = 2
    HEEDED_RULES = 4
    GAVE_GRADIENT = 8
    GAVE_DECREMENT = 16
    GAVE_CURVATURE = 32
    TOOK_SEED = 64

cdef extern from * nogil:
    const double MOSTLY_ERROR "1e-2"        # an objective that expects to lose this share of itself is heading for zero
    const double TINY_OBJECTIVE "1e-10"     # one this small is taken to be near it


cdef class Rules:
    cdef double tolerance[RULES]
    cdef long long needed[RULES]
    cdef long long streak[RULES]
    cdef bint any_set
    cdef double precision, gconv_factor, fsize, xsize, max_seconds
    cdef long long min_iterations, max_iterations, max_evaluations, seed
    cdef bint staged                    # several methods share the run, and none has a say in max_iterations
    cdef long long stage_iterations     # max_iterations, or fewer while a stage runs
    cdef object callback
    cdef frozenset given
    cdef dict own                       # the solver's own options, as they were given
    cdef tuple ignored                  # pairs of an option that cannot act, and the reason
    cdef int seen, always_seen          # the flags above: of this solve, and of every solve of the session

    cdef void clear(self) noexcept nogil
    cdef Stop test(self, const Progress* now) noexcept nogil
    cdef void open_stage(self, double precision, long long last_iteration) noexcept nogil
    cdef int prefer(self, str name, double value) except -1


cdef inline bint has_a_floor(double objective, double left) noexcept nogil:
    """False while the objective is still mostly error, and not tiny either.

    From a start that is far too large, every problem looks as if its answer were zero: nothing free of units tells the
    two apart. This one absolute size can only make a solver go on, never grant a success.
    """
    return left < MOSTLY_ERROR * fabs(objective) or fabs(objective) <= TINY_OBJECTIVE

from nlp_framework.core.run cimport Run

# True if this is the solve whose progress is to be shown, should it last. Then stop_following() must come after it.
cdef bint follow(Run run, object solver, double began) noexcept
cdef int stop_following() except -1

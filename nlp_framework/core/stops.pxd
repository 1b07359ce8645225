# Why a run ended. stops.pyx gives each its name.
cpdef enum Stop:
    RUNNING
    # Claims of convergence. The first nine are the rules of SAS, in the order of its return codes.
    ABSCONV, ABSFCONV, ABSGCONV, ABSXCONV, FCONV, GCONV, XCONV, FCONV2, GCONV2
    VERTEX, PRECISION, OPTIMAL, FINISHED
    # The method can do no more.
    ACCURACY_NOT_ACHIEVED, NO_PROGRESS, CANNOT_IMPROVE, GAVE_UP
    MAX_ITERATIONS, MINOR_LIMIT, MAX_EVALUATIONS, MAX_SECONDS
    INFEASIBLE_LINEAR, INFEASIBLE_NONLINEAR, UNBOUNDED
    UNDEFINED_START, UNDEFINED, OVERFLOW
    CALLBACK, EXCEPTION

cpdef enum Verdict:
    CONVERGED, ACCEPTABLE, STALLED, LIMIT, INFEASIBLE, IS_UNBOUNDED, FAILED, INTERRUPTED

cdef enum:
    RULES = 10      # ABSCONV to GCONV2, indexed by their Stop

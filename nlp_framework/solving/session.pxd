from nlp_framework.core.evaluator cimport Counts
from nlp_framework.core.python_run cimport Run
from nlp_framework.core.rules cimport Rules
from nlp_framework.core.run cimport Method
from nlp_framework.verdict.judge cimport Judge


cdef class Session:
    cdef Run run
    cdef Judge judge
    cdef Method method
    cdef bint judges_itself     # the method is a Sequence, which ends with the verdict on its point
    cdef readonly object solver
    cdef dict options
    cdef double* start
    cdef double* multipliers    # of a warm start
    cdef double began
    cdef int own_stop           # as the solver left it, before a witness could replace it

    cdef double* keep_multipliers(self, object multipliers) except NULL
    cdef void open(self, const double* start) noexcept nogil
    cdef void run_compiled(self) noexcept nogil
    cdef int set_up(self) except -1
    cdef bint set_up_compiled(self, object start) except -1
    cdef int run_python(self) except -1
    cdef int raise_pending(self) except -1
    cdef Outcome solve(self, int threads)     # from `start`


cdef class Outcome:
    cdef readonly int verdict, stop, own_stop, reason, worst, n, total
    cdef readonly bint at_kink
    cdef readonly long long iterations
    cdef readonly double objective, violation, optimality, noise, seconds
    cdef Counts counts, check_counts
    cdef double* numbers
    cdef int stage_count, seen, missed, factor_size
    cdef Rules rules
    cdef Py_ssize_t history_size
    cdef readonly object problem, solver, columns, extra_columns, methods

cimport cython

cdef enum:
    # The columns that the Run fills in. Solvers add theirs with column().
    OBJECTIVE, CHANGE, EVALUATIONS, GRADIENTS, VIOLATION, MAX_GRADIENT, RESTARTS, FIXED_COLUMNS
    MOST_COLUMNS = 32   # room for the columns of every method in a sequence


@cython.final
cdef class History:
    cdef list names
    cdef int width
    cdef int ratio_column               # of `rho`, or 0 if there is none
    cdef double pending[MOST_COLUMNS]   # the next row; NaN where nothing was noted
    cdef double* rows
    cdef Py_ssize_t count, used, capacity, last

    cdef list methods                   # the names of those that may run in the solver's place, or None
    cdef int* stages                    # those that have run, as places in `methods`
    cdef int stage_count, most_stages, method_column

    cdef int column(self, str name) except -1
    cdef int reserve(self, Py_ssize_t rows) except -1
    cdef void clear(self) noexcept nogil
    cdef int name_methods(self, list methods, int most_stages) except -1
    cdef void begin_stage(self, int method) noexcept nogil      # it labels every row from now on
    cdef void commit(self) noexcept nogil
    cdef void discard(self) noexcept nogil

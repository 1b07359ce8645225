cdef enum:
    # The columns that the Run fills in. Solvers add theirs with column().
    OBJECTIVE, CHANGE, EVALUATIONS, GRADIENTS, VIOLATION, MAX_GRADIENT, RESTARTS, FIXED_COLUMNS
    MOST_COLUMNS = 32


cdef class History:
    cdef list names
    cdef int width, label_column
    cdef double label_value
    cdef double pending[MOST_COLUMNS]   # the next row; NaN where nothing was noted
    cdef double* rows
    cdef Py_ssize_t count, used, capacity, last

    cdef int column(self, str name) except -1
    cdef int reserve(self, Py_ssize_t rows) except -1
    cdef void clear(self) noexcept nogil
    cdef void label(self, int column, double value) noexcept nogil     # for every row from now on
    cdef void commit(self) noexcept nogil
    cdef void discard(self) noexcept nogil

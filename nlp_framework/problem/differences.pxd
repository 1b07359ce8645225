from nlp_framework.linalg.memory cimport Arena


cdef class Differences:
    cdef Arena arena, sized
    cdef int n
    cdef Py_ssize_t size, joint     # outputs; the first `joint` are residuals, which share one unit
    cdef bint central
    cdef double most_change         # relative, that a forward step may cause
    cdef const double* lower
    cdef const double* upper
    cdef double* x
    cdef double* floor              # by parameter: the least length, where x is near zero
    cdef double* stretch            # a correction to that length, learnt from the outputs
    cdef int* state
    cdef double* first              # by output: its size at the start
    cdef double* near
    cdef double* far

    cdef int call(self, const double* x, double* out) except -1
    cdef int set_outputs(self, Py_ssize_t size, Py_ssize_t joint) except -1
    cdef void begin(self, const double* start) noexcept nogil
    cdef double step(self, const double* x, int j, double fraction) noexcept nogil
    cdef int jacobian(self, const double* x, const double* base, double* out) except -1
    cdef double call_at(self, int j, double step, double* out) except? -1
    cdef int forward(self, int j, const double* base, double* out) except -1
    cdef int second_order(self, int j, const double* base, double* out) except -1
    cdef int assess(self, const double* base, double a, double b) noexcept

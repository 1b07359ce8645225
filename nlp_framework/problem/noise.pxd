from nlp_framework.linalg.memory cimport Arena


cdef class NoiseTable:
    cdef Arena arena
    cdef int n
    cdef Py_ssize_t size, separate  # outputs; those from `separate` on are residuals, which share one unit
    cdef double* noise              # by output: two standard deviations
    cdef double* estimates
    cdef int* states
    cdef double* table
    cdef double* x
    cdef double* spacing

    cdef int call(self, const double* x, double* out) except -1
    # A parameter's size is |x|, but no less than its floor.
    cdef int measure(self, const double* x, const double* floor, const double* lower, const double* upper) except -1

    cdef bint fill_in(self, const double* x, const double* floor, const double* lower, const double* upper,
                      double share) except -1
    cdef int read(self, Py_ssize_t output) noexcept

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
    cdef double* calibrated         # the central step that the noise asks for, or 0 if it asks for none
    cdef double* longest            # that such a step may be, for a parameter at zero
    cdef double error               # relative, of the worst slope with such a step
    cdef double* noise              # by output: the caller's to set before calibrate()
    cdef double* slopes[2]
    cdef double* first              # by output: its size at the start
    cdef double* near
    cdef double* far

    cdef int call(self, const double* x, double* out) except -1
    cdef int set_outputs(self, Py_ssize_t size, Py_ssize_t joint) except -1
    cdef void begin(self, const double* start) noexcept nogil
    cdef double step(self, const double* x, int j, double fraction) noexcept nogil
    # The same, for a difference of these differences.
    cdef double outer_step(self, const double* x, int j, double fraction) noexcept nogil
    # Choose the steps from the noise. True if one has changed enough to matter.
    cdef bint calibrate(self, const double* x, const double* base) except -1
    cdef int jacobian(self, const double* x, const double* base, double* out) except -1
    cdef double call_at(self, int j, double step, double* out) except? -1
    cdef int forward(self, int j, const double* base, double* out) except -1
    cdef int second_order(self, int j, const double* base, double* out) except -1
    cdef double within_bounds(self, const double* x, int j, double size) noexcept nogil
    cdef int sample(self, int j, double step, double* a, double* b) except -1
    cdef void parabola(self, const double* base, double a, double b, double* out, Py_ssize_t stride) noexcept
    cdef double choose_step(self, int j, const double* base) except? -1
    cdef double signal(self, int j, double step, const double* base, double* slopes) except? -1
    cdef bint agree(self, double step, const double* base, bint one_sided) noexcept
    cdef int assess(self, const double* base, double a, double b) noexcept

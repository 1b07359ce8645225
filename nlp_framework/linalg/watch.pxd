cdef extern from * nogil:
    bint unlikely(bint condition)


cdef class Watch:
    """Lets a long computation notice Ctrl-C and its deadline."""
    cdef double work, next_signal_check, deadline
    cdef bint expired, broken
    cdef object error       # the exception that broke the computation off
    cdef object listener    # or None. It is called whenever Python is asked for signals

    cdef void rewind(self, double now, double seconds) noexcept nogil
    cdef void keep_error(self, object error) noexcept
    cdef void read_clock(self) noexcept nogil

    # Report about `work` arithmetic operations. False means: stop.
    cdef inline bint poll(self, double work) noexcept nogil:
        self.work += work
        if unlikely(self.work > 1e5):
            self.read_clock()
        return not (self.expired | self.broken)

cdef double now() noexcept nogil

"""The clock. It is read about every 100,000 operations, and Python is asked for signals ten times a second."""

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY
from posix.time cimport CLOCK_MONOTONIC, clock_gettime, timespec


cdef double now() noexcept nogil:
    cdef timespec time
    clock_gettime(CLOCK_MONOTONIC, &time)
    return time.tv_sec + 1e-9 * time.tv_nsec


# A function of its own: one that merely holds a `with gil` block takes the GIL on every call.
cdef void check_signals(Watch watch) noexcept with gil:
    try:
        PyErr_CheckSignals()
        if watch.listener is not None:
            watch.listener()
    except BaseException as error:
        watch.keep_error(error)


cdef class Watch:
    def __cinit__(self):
        self.deadline = self.next_signal_check = INFINITY

    cdef void rewind(self, double now, double seconds) noexcept nogil:
        self.work, self.expired, self.broken = 0, False, False
        self.deadline, self.next_signal_check = now + seconds, now + 0.1

    cdef void read_clock(self) noexcept nogil:
        cdef double time = now()
        self.work, self.expired = 0, time > self.deadline
        if time > self.next_signal_check:
            self.next_signal_check = time + 0.1
            check_signals(self)

    cdef void keep_error(self, object error) noexcept:
        if self.error is None:
            self.error = error
        self.broken = True

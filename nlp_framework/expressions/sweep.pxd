from nlp_framework.expressions.machine cimport Machine
from nlp_framework.expressions.tape cimport Tape
from nlp_framework.linalg.lanes cimport LaneKernels
from nlp_framework.linalg.memory cimport Arena
from nlp_framework.linalg.watch cimport Watch

cdef enum:
    # What a sweep makes of the rows. The tape has one value r, and derivatives J.
    SUM, SUM_OF_SQUARES, DERIVATIVE_SUMS, FOURTH_POWERS, HALF_GRADIENT, TRIANGLE, GRAM, VALUES, DERIVATIVES
    WIDEST_GRAM = 128       # derivatives: the sums for more would not stay in the cache
    MOST_THREADS = 64


cdef class Sweep:
    cdef Arena arena
    cdef Tape tape
    cdef Machine machine
    cdef Watch watch
    cdef const LaneKernels* lanes
    cdef list helpers
    cdef void* helper[MOST_THREADS]
    cdef int helper_count, segments, next_segment, threads, task
    cdef Py_ssize_t rows, segment_rows, size
    cdef double* inputs
    cdef double* partial        # one result for each segment
    cdef double* out
    cdef double* work
    cdef bint careful           # rows are checked one by one, and rescued
    cdef bint failed

    cdef void bind(self, const double* const* columns) noexcept nogil
    cdef bint run(self, int task, const double* inputs, double* out, int threads) noexcept nogil
    cdef double* new_work(self) except NULL
    cdef Py_ssize_t result_size(self, int task) noexcept nogil
    cdef void attempt(self) noexcept nogil
    cdef void share_out(self) noexcept nogil
    cdef void hire(self, int count) noexcept with gil
    cdef void take_segments(self, Machine machine, double* work) noexcept nogil
    cdef void take_rows(self, Machine machine, double* work, Py_ssize_t first, Py_ssize_t end, double* out,
                        bint polling) noexcept nogil

cdef int bind_block(Sweep sweep, object block) except -1

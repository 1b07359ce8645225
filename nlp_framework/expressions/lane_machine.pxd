cimport cython

from nlp_framework.expressions.machine cimport Machine
from nlp_framework.expressions.steps cimport Step
from nlp_framework.expressions.tape cimport Tape
from nlp_framework.linalg.lanes cimport LaneKernels
from nlp_framework.linalg.memory cimport Arena
from nlp_framework.linalg.simd cimport Kernels


@cython.final
cdef class LaneMachine:
    cdef Tape tape
    cdef Arena arena
    cdef const LaneKernels* lanes
    cdef Machine single         # computes what depends on the data alone, for one fit at a time
    cdef int rows, block_rows, stride, n
    cdef int* free              # the n inputs that are fitted
    cdef int* varies            # from fit to fit: each column, and then each derived one
    cdef bint is_loaded
    cdef Kernels kernels
    cdef Step* steps            # over the rows
    cdef int length, spreads    # the first so many steps read no row, so they serve every block
    cdef double* slots
    cdef double* block
    cdef double* data
    cdef double** operands

    # Give a lane these data, laid out as Machine.bind wants them, and these values of the inputs that are not fitted.
    cdef void load(self, int lane, const double* const* columns, const double* inputs) noexcept nogil
    # Copy out a lane's data, and the inputs of its last run.
    cdef void unload(self, int lane, double** columns, double* inputs) noexcept nogil
    # The Gram matrix of each lane, at these values of the free inputs.
    cdef void run(self, const double* x, double* gram) noexcept nogil

    cdef int write_steps(self) except -1
    cdef int place_operands(self, int spread) except -1

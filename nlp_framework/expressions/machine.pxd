from nlp_framework.expressions.tape cimport Tape
from nlp_framework.expressions.wide cimport Wide
from nlp_framework.linalg.memory cimport Arena


cdef class Machine:
    cdef Tape tape
    cdef Arena arena
    cdef double* slots              # write the inputs here, then call start()
    cdef double** operands
    cdef double* block              # the outputs over the current rows, `stride` apart: derivatives, then values
    cdef int block_rows, stride
    cdef Py_ssize_t rows
    cdef bint holds_values          # for the owner: the value sections have run for the inputs in `slots`
    cdef const double** columns
    cdef double* derived            # results that depend on the data alone, if there is room to keep them
    cdef Wide* wide                 # slots and operands for rescue.pyx
    cdef double* rescued            # and three sets of outputs
    # In a loop: the parameter that each of the first inputs or columns holds. Limits are taken in these alone.
    cdef const int* origins
    cdef int origin_count

    cdef void bind(self, const double* const* columns) noexcept nogil
    cdef void start(self) noexcept nogil
    cdef void differentiate(self) noexcept nogil
    cdef int run_block(self, Py_ssize_t first, bint values, bint derivatives) noexcept nogil
    cdef void run_scalars(self, int section) noexcept nogil
    cdef void run_rows(self, int first_section, int last_section, int count) noexcept nogil
    cdef void point_at(self, Py_ssize_t first) noexcept nogil

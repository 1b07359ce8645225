from nlp_framework.expressions.machine cimport Machine

# Each mends the outputs that are not finite, where they have a plain value, and says whether all are finite now.
cdef bint rescue_block(Machine machine, Py_ssize_t first, int count, bint derivatives, bint give_up) noexcept nogil
cdef bint rescue_row(Machine machine, Py_ssize_t first, int i, bint derivatives) noexcept nogil
cdef bint rescue_scalars(Machine machine, bint derivatives) noexcept nogil

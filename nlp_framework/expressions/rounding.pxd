from nlp_framework.expressions.graph cimport Node
from nlp_framework.linalg.memory cimport Arena

cdef enum:
    WALK_ROWS = 64      # at a time: the values and bounds of some tens of nodes stay in the L1 cache


cdef class Walk:
    """Some nodes of a graph, evaluated one at a time, each with a bound on how far its value can move."""
    cdef Arena arena
    cdef int count, root_count
    cdef Node* nodes            # operands are places in this array, and `mark` is the node's number in the graph
    cdef int* roots
    cdef double* values
    cdef double* bounds

    # Each input moves by `moves`, or not at all if that is NULL; each operation errs by `unit` of its result.
    cdef void run(self, const double* x, const double* moves, double unit, const double** columns,
                  Py_ssize_t row) noexcept nogil
    # The same for `count` rows of a loop, into arrays with WALK_ROWS numbers for each node. Gathers move by `moves`.
    cdef void run_rows(self, const double** columns, const double** moves, double unit, int count, double* values,
                       double* bounds) noexcept nogil
    # The rounding error of the first root's sum over the rows, or of its squares' sum.
    cdef double error_of_sum(self, const double* x, const double** columns, Py_ssize_t rows,
                             bint squared) noexcept nogil

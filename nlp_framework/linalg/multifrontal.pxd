cimport cython

from nlp_framework.linalg.assembly_tree cimport AssemblyTree, Supernode
from nlp_framework.linalg.front cimport Front
from nlp_framework.linalg.memory cimport Arena

ctypedef struct Buffer:
    char* data
    size_t used, capacity       # in bytes

ctypedef struct Contribution:   # on the stack it follows its triangle and its delayed rows
    const unsigned short* places    # of its other rows in the parent's front, or NULL if they are that front's
    size_t start
    int delayed, size


@cython.final
cdef class Multifrontal:
    """The factor of S A S, for a diagonal S."""
    cdef Arena arena
    cdef AssemblyTree tree
    cdef Front front
    cdef int n, fronts
    cdef Py_ssize_t delays
    cdef double threshold
    cdef double excess          # the work so far, less what is tolerated
    cdef bint valid, out_of_memory
    cdef double* scale          # S
    cdef double* terms          # by row, the sum of the sizes of all that has gone into its diagonal; infinity drops it
    cdef double* vectors        # three for the owner, each of n + 1 numbers
    cdef int* places
    cdef Buffer rows, numbers   # the factor, as the kernel `forward` reads it
    cdef Buffer stack

    cdef bint factor(self, const double* entries) noexcept nogil    # `scale` and `terms` must have been set
    cdef void forward(self, double* x) noexcept nogil               # x <- (L D)^-1 x. x[n] must be 0.
    cdef void backward(self, double* x) noexcept nogil              # x <- L'^-1 x

    cdef bint process(self, const Supernode* node, const double* entries, int children, int delayed) noexcept nogil
    cdef int count_delayed(self, int* children, int enough) noexcept nogil
    cdef void add_entries(self, const Supernode* node, const double* entries, int delayed) noexcept nogil
    cdef int add_child(self, int first, int delayed) noexcept nogil
    cdef bint keep_factor(self) noexcept nogil
    cdef bint push_rest(self, const unsigned short* places) noexcept nogil
    cdef char* reserve(self, Buffer* buffer, size_t size) noexcept nogil

cimport cython

from nlp_framework.linalg.memory cimport Arena
from nlp_framework.linalg.sparse cimport Pattern
from nlp_framework.linalg.watch cimport Watch

cdef enum:
    LARGEST_FRONT = 65535       # so that a place in a front fits in two bytes. Such a front would take 34 GB.

ctypedef struct Entry:
    int source                  # its place in the pattern
    unsigned short row, column  # in the front

ctypedef struct Supernode:
    Py_ssize_t start            # of its part of `rows` and `places`
    int pivots, size            # of its front, if nothing is delayed
    int children
    int first_entry, entries


@cython.final
cdef class AssemblyTree:
    """The fronts, in postorder, and where everything goes in them."""
    cdef Arena arena
    cdef Pattern lower
    cdef int count, largest
    cdef double flops, numbers
    cdef Supernode* supernodes
    cdef int* rows                  # of the matrix: a front's pivots, then the rest in their order of elimination
    cdef unsigned short* places     # beside `rows`: where each of the rest stands in the parent's front
    cdef Entry* entries


# The tree for eliminating each row at its `step`, or None if the watch said stop. `hollow` may be NULL.
cdef AssemblyTree assembly_tree(Pattern lower, const unsigned char* hollow, const int* step, int steps, Watch watch)


cdef inline double front_flops(double pivots, double others) noexcept nogil:
    return pivots * (others * (others + pivots) + pivots * pivots / 3)

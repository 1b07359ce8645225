cimport cython

from nlp_framework.linalg.memory cimport Arena
from nlp_framework.linalg.sparse cimport Pattern


@cython.final
cdef class Graph:
    """The graph that is ordered. A node is a row of the matrix, or a hollow row with its partner."""
    cdef Arena arena
    cdef int n
    cdef Py_ssize_t* start      # node i has the neighbours from start[i] up to start[i + 1]
    cdef int* index
    cdef int* weight            # the rows in a node


# Fills in the node of each row, which is -1 for a dense row. `hollow` may be NULL.
cdef Graph graph_of(Pattern lower, const unsigned char* hollow, int* node)

from nlp_framework.verdict.edges cimport Edges


cdef class SparseEdges(Edges):
    cdef double* wished     # by constraint

    cdef void aim(self) noexcept nogil

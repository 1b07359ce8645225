from nlp_framework.expressions.tape cimport Tape
from nlp_framework.linalg.memory cimport Arena


cdef class SparseTape:
    """A tape whose k-th derivative is the entry (row[k], column[k]) of a matrix."""
    cdef Arena arena
    cdef readonly Tape tape
    cdef int* row
    cdef int* column
    cdef readonly bint by_products      # a Hessian too dense to write out: the tape multiplies it by its last n inputs

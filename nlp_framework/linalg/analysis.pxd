cimport cython


@cython.final
cdef class Analysis:
    """Analysis(Pattern lower, hollow=None, Watch watch=None): the order of elimination, from the structure alone.

    `lower` is the lower triangle by rows, with every diagonal entry present. `hollow` marks the diagonals that will be
    zero or tiny. It never changes, and several factors may share it.
    """
    cdef readonly int n
    cdef readonly bint complete             # false if the watch said stop
    cdef readonly double flops, entries     # predicted for one factorisation; the numbers in L
    cdef object tree                        # an AssemblyTree

cimport cython

from nlp_framework.linalg.watch cimport Watch

cdef extern from "nlp_framework/linalg/front.h" nogil:
    ctypedef struct Dense:
        double* matrix
        double* panel
        double* terms
        Py_ssize_t ld
        int size, done, pending

    ctypedef struct FrontKernels:
        void (*clear)(Dense* front) noexcept nogil
        double (*column)(const Dense* front, int j, double* out, double* diagonal) noexcept nogil
        void (*single)(Dense* front, double inverse) noexcept nogil
        void (*pair)(Dense* front, double first, double cross, double second) noexcept nogil
        void (*update)(Dense* front) noexcept nogil
        double* (*pack_factor)(const Dense* front, double* out) noexcept nogil
        double* (*pack_rest)(const Dense* front, double* out) noexcept nogil
        void (*forward)(int fronts, const int* rows, const double* numbers, double* x, double* work) noexcept nogil
        void (*backward)(int fronts, const int* rows, const double* numbers, double* x, double* work) noexcept nogil

cdef enum:
    MOST_DOUBTS = 8     # checking so many costs about as much as a factorisation

ctypedef struct Doubt:  # a pivot so small, with all its column, that it may be nothing but inherited rounding
    int row
    double pivot, share     # the latter of its terms


@cython.final
cdef class Front:
    """The dense matrix in which pivots are chosen and eliminated."""
    cdef Dense dense
    cdef const FrontKernels* kernels
    cdef Watch watch
    cdef void* memory
    cdef int capacity
    cdef int* rows              # of the sparse matrix
    cdef double* inverse        # by pivot, the entries of D^-1 on the diagonal and below it
    cdef double* work           # a number for each row, and four more
    cdef int summed             # the first so many rows are fully summed, and may be pivots
    cdef int spare              # how many more rows than it has others a front may delay
    cdef int negative, zero     # running counts of the pivots
    cdef double threshold
    cdef Doubt doubts[MOST_DOUBTS]      # the worst first
    cdef int doubt_count
    cdef double outer           # the weight of the rows that are not fully summed, in the threshold test

    cdef bint open(self, int size, int summed) noexcept nogil       # all zero. False if memory ran out.
    cdef bint eliminate(self) noexcept nogil                        # all that it can. False if the watch said stop.

    cdef bint search(self, int leave) noexcept nogil
    cdef bint try_pivot(self, int j) noexcept nogil
    cdef bint try_with_partner(self, int j, double diagonal, double largest, double growth) noexcept nogil
    cdef double fetch(self, int j, double* out, double* diagonal) noexcept nogil
    cdef double weigh(self, const double* column, int skip) noexcept nogil
    cdef void take(self, int j, double diagonal) noexcept nogil
    cdef void doubt(self, int j, double diagonal) noexcept nogil
    cdef void move(self, int i, int j, int candidates) noexcept nogil
    cdef void drop_dependent(self) noexcept nogil

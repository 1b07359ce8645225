# Each number here is ABREAST numbers, one for each lane, and no lane affects another. A Gram matrix is the lower
# triangle of [J r]'[J r], packed by rows. D is the diagonal of `scales`.

from nlp_framework.linalg.simd cimport BlockKernel, ChainKernel

cdef extern from "nlp_framework/linalg/lanes.h" nogil:
    enum:
        ABREAST

    ctypedef struct Survey:
        double* terms           # the sum of |x| times the norm of its column
        double* size            # |D x|
        double* slope           # |J'r / D|
        double* least           # of the columns' norms
        double* largest         # of the scales
        double* left            # the least share of its scale that a column's norm has

    ctypedef struct Solution:
        double* decrease        # -r'J step
        double* length          # |D step|
        double* shrinkage       # the derivative of -log(length) by the damping
        double* independence    # the least share of a column's square that is outside the span of those before it
        double* relative        # the largest |step / x|

    ctypedef struct LaneKernels:
        # Add the products of a block's columns, of `length` doubles each and `stride` apart. `fresh` starts from zero.
        void (*gram)(int columns, int length, const double* block, int stride, bint fresh, double* gram) noexcept nogil
        void (*total)(int n, const double* a, double* out) noexcept nogil       # the sums across the lanes
        # Each scale becomes its column's norm, or the one that is `kept` if that is larger.
        void (*survey)(int n, const double* gram, const double* x, const double* kept, double* scales,
                       Survey* found) noexcept nogil
        # (J'J + damping D^2) step = -J'r. `factor` is as large as `gram`.
        void (*solve)(int n, const double* gram, const double* x, const double* scales, const double* damping,
                      double* factor, double* step, Solution* found) noexcept nogil
        # The diagonal of the inverse of the matrix that was factored.
        void (*invert)(int n, const double* factor, double* work, double* diagonal) noexcept nogil
        void (*multiply)(int n, const double* gram, const double* v, double* out) noexcept nogil        # J'J v
        void (*dot)(int n, const double* a, const double* b, double* out) noexcept nogil
        # a + t b, which is a wherever t is 0.
        void (*add)(int n, const double* a, const double* t, const double* b, double* out) noexcept nogil
        # Copy the lanes in which `wanted` is not 0.
        void (*choose)(int n, const double* wanted, const double* a, double* out) noexcept nogil
        # As in Kernels, for the shapes that have a scalar. Only arithmetic and the copy have them; the rest are NULL.
        BlockKernel* block
        const ChainKernel* chain

# Those of the instruction set that is in use.
cdef const LaneKernels* lane_kernels() except NULL

cdef inline int pair(int i, int j) noexcept nogil:
    """The place of row i and column j <= i in a packed triangle."""
    return i * (i + 1) // 2 + j

cdef inline int whole_lanes(int count) noexcept nogil:
    return (count + ABREAST - 1) & -ABREAST

cdef inline int spaced(int length) noexcept nogil:
    """How far apart to store columns of this length: on cache lines, and not in the same sets of the cache."""
    return whole_lanes(length) + (ABREAST if whole_lanes(length) % 64 == 0 else 0)

cdef extern from * nogil:
    void __builtin_prefetch(const void* address)

cdef inline void prefetch(Py_ssize_t count, const double* numbers) noexcept nogil:
    """Ask for numbers that will soon be read. A cache line holds ABREAST of them."""
    cdef Py_ssize_t i
    for i in range(count // ABREAST):
        __builtin_prefetch(numbers + i * ABREAST)

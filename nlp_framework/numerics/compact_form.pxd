cimport cython

from nlp_framework.linalg.memory cimport Arena
from nlp_framework.numerics.corrections cimport Corrections


@cython.final
cdef class Saddle:
    """The matrix [-P E'; E Q], for a positive definite P. Fill in E and the upper triangles of P and Q."""
    cdef Arena arena
    cdef int order, ld
    cdef double* p
    cdef double* e
    cdef double* q

    cdef bint factorise(self, int order) noexcept nogil     # in place. False if rounding has made it singular
    cdef void solve(self, double* v) noexcept nogil


@cython.final
cdef class CompactForm(Corrections):
    """B = theta I - W M W' with W = [Y, theta S], and the same for the parameters that are not held."""
    cdef Saddle middle          # M^-1
    cdef Saddle reduced         # M^-1 - W'ZZ'W / theta, where Z selects the free parameters
    cdef char* held             # by parameter. Change it with hold()
    cdef int known              # the oldest so many pairs have their products below
    cdef double* ss             # S'S: like the next two, an upper triangle
    cdef double* held_ss
    cdef double* free_yy
    cdef double* sy             # S'Y, below the diagonal
    cdef double* split_sy       # there its held part; elsewhere minus its free part
    cdef double* block
    cdef double* row

    # W'v. It also brings the products up to date, which the calls below need.
    cdef void multiply_transposed(self, const double* v, double* out) noexcept nogil
    cdef void add_product(self, const double* v, double* out) noexcept nogil    # out <- out + W v
    cdef const double* row_of(self, int j) noexcept nogil                       # of W; good until the next call
    cdef void hold(self, int j, bint held) noexcept nogil
    cdef bint factorise_middle(self) noexcept nogil
    cdef bint factorise_reduced(self) noexcept nogil

    cdef void add_products(self, int k, int first, int size) noexcept nogil

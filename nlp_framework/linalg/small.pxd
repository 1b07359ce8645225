# The kernels of dense.pxd, unrolled, for 0 < n <= SMALL. For any other n they do nothing.

cdef extern from "nlp_framework/linalg/small.h" nogil:
    enum:
        SMALL

    ctypedef double (*Givens)(double a, double b, double* c, double* s) noexcept nogil

    void small_multiply(int n, int rows, const double* a, int ld, const double* x, double* out)
    void small_combine(int n, int rows, const double* a, int ld, const double* weights, double* out)    # A' weights
    void small_solve_upper(int n, const double* r, int ld, double* x)
    void small_solve_lower(int n, const double* r, int ld, double* x)
    void small_multiply_upper(int n, const double* r, int ld, const double* x, double* out)
    void small_multiply_lower(int n, const double* r, int ld, const double* x, double* out)
    void small_update_factor(int n, double* r, int ld, const double* u, const double* v, Givens givens)

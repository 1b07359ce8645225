cdef extern from "nlp_framework/linalg/apply.h" nogil:
    enum:
        OP_ADD, OP_SUB, OP_MUL, OP_DIV, OP_MULZ, OP_POW, OP_MOD, OP_ATAN2, OP_MIN, OP_MAX, OP_LT, OP_LE, OP_EQ, OP_NE
        OP_COPY, OP_NEG, OP_ABS, OP_SIGN, OP_SQRT, OP_EXP, OP_EXPM1, OP_LOG, OP_LOG10, OP_LOG1P, OP_SIN, OP_COS, OP_TAN
        OP_ASIN, OP_ACOS, OP_ATAN, OP_SINH, OP_COSH, OP_TANH, OP_ERF, OP_ERFC, OP_COUNT
        BOTH_BLOCKS, LEFT_SCALAR, RIGHT_SCALAR, SHAPES, LANES
        MUL_ADD, MUL_SUB, MUL_NEG, ADD_SUB, MULZ_MULZ, CHAINS, FIRST_SCALAR, LAST_SCALAR, CHAIN_SHAPES

    ctypedef void (*BlockKernel)(int n, double* out, const double* a, const double* b) noexcept nogil
    ctypedef void (*ChainKernel)(int n, double* out, const double* a, const double* b, const double* c) noexcept nogil

    ctypedef struct Kernels:
        BlockKernel* block
        ChainKernel* chain
        void (*sincos)(int n, double* sines, double* cosines, const double* a) noexcept nogil
        double (*dot)(int n, const double* a, const double* b) noexcept nogil
        double (*sum)(int n, const double* a) noexcept nogil
        void (*axpy)(int n, double t, const double* a, double* out) noexcept nogil
        void (*rotate)(int n, double c, double s, double* a, double* b) noexcept nogil
        void (*fold)(int columns, int rows, double* block, int stride, double* r, int ld, double* work) noexcept nogil

    double apply_op(int op, double a, double b)
    long double apply_op_extended(int op, long double a, long double b)

cdef Kernels* kernel_table() noexcept nogil

cdef inline int padded(int count) noexcept nogil:
    return (count + LANES - 1) & -LANES

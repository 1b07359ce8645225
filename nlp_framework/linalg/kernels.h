/* The block kernels and the table through which one instruction set's versions are chosen at run time. */
#ifndef NLP_KERNELS_H
#define NLP_KERNELS_H

enum {
    /* MULZ is a product in which a zero factor wins over an infinite or undefined one. */
    OP_ADD, OP_SUB, OP_MUL, OP_DIV, OP_MULZ, OP_POW, OP_MOD, OP_ATAN2, OP_MIN, OP_MAX, OP_LT, OP_LE, OP_EQ, OP_NE,
    OP_COPY, OP_NEG, OP_ABS, OP_SIGN, OP_SQRT, OP_EXP, OP_EXPM1, OP_LOG, OP_LOG10, OP_LOG1P, OP_SIN, OP_COS, OP_TAN,
    OP_ASIN, OP_ACOS, OP_ATAN, OP_SINH, OP_COSH, OP_TANH, OP_ERF, OP_ERFC,
    OP_COUNT
};

/* Which operand is one number rather than a block. A kernel's index is op * SHAPES + shape. */
enum { BOTH_BLOCKS, LEFT_SCALAR, RIGHT_SCALAR, SHAPES };

/* Two operations in one pass: (a * b) + c, and so on. The index of a kernel is chain * CHAIN_SHAPES, and the flags of
   the operands that are one number. */
enum { MUL_ADD, MUL_SUB, MUL_NEG, ADD_SUB, MULZ_MULZ, CHAINS };
enum { FIRST_SCALAR = 1, LAST_SCALAR = 2, CHAIN_SHAPES = 4 };

/* Block lengths are multiples of this. */
enum { LANES = 4 };

typedef void (*BlockKernel)(int n, double *out, const double *a, const double *b);
typedef void (*ChainKernel)(int n, double *out, const double *a, const double *b, const double *c);

typedef struct {
    BlockKernel block[OP_COUNT * SHAPES];
    ChainKernel chain[CHAINS * CHAIN_SHAPES];
    /* The very bits of the two kernels, in one pass. `a` may be either output. */
    void (*sincos)(int n, double *sines, double *cosines, const double *a);
    double (*dot)(int n, const double *a, const double *b);
    double (*sum)(int n, const double *a);
    void (*axpy)(int n, double t, const double *a, double *out);
    void (*rotate)(int n, double c, double s, double *a, double *b);
    void (*fold)(int columns, int rows, double *block, int stride, double *r, int ld, double *work);
} Kernels;

#endif

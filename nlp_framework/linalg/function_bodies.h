/* The kernels of the elementary functions. docs/vector-functions.md gives their methods, ranges and errors. */
#include "function_tools.h"

#include "exp_bodies.h"
#include "log_bodies.h"
#include "circular_bodies.h"
#include "erf_bodies.h"

#define FUNCTIONS(X) \
    X(OP_EXP, exp) X(OP_EXPM1, expm1) X(OP_LOG, log) X(OP_LOG10, log10) X(OP_LOG1P, log1p) X(OP_SIN, sin) \
    X(OP_COS, cos) X(OP_TAN, tan) X(OP_ASIN, asin) X(OP_ACOS, acos) X(OP_ATAN, atan) X(OP_SINH, sinh) \
    X(OP_COSH, cosh) X(OP_TANH, tanh) X(OP_ERF, erf) X(OP_ERFC, erfc)
#define DEFINE_FUNCTION(op, f) UNARY_KERNEL(f)
#define INSTALL_FUNCTION(op, f) k->block[op * SHAPES] = NAME(f##_b);

FUNCTIONS(DEFINE_FUNCTION)
BINARY_KERNELS(pow)
BINARY_KERNELS(atan2)

static void NAME(install_functions)(Kernels *k) {
    FUNCTIONS(INSTALL_FUNCTION)
    INSTALL_SHAPES(OP_POW, NAME(pow_bb), NAME(pow_sb), NAME(pow_bs));
    INSTALL_SHAPES(OP_ATAN2, NAME(atan2_bb), NAME(atan2_sb), NAME(atan2_bs));
    k->sincos = NAME(sincos);
}

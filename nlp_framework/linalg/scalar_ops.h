/* What each operation means for one number. Define REAL, MATH(name) and APPLY before including. */
#include <math.h>
#include "kernels.h"

static inline __attribute__((always_inline)) REAL APPLY(int op, REAL a, REAL b) {
    switch (op) {
    case OP_ADD: return a + b;
    case OP_SUB: return a - b;
    case OP_MUL: return a * b;
    case OP_DIV: return a / b;
    case OP_MULZ: return a == 0 || b == 0 ? 0 : a * b;
    case OP_POW: return MATH(pow)(a, b);
    case OP_MOD: { /* the sign of the divisor, as in mathematics */
        REAL rest = MATH(fmod)(a, b);
        return rest != 0 && (rest < 0) != (b < 0) ? rest + b : rest;
    }
    case OP_ATAN2: return MATH(atan2)(a, b);
    case OP_MIN: return a <= b || a != a ? a : b;
    case OP_MAX: return a >= b || a != a ? a : b;
    case OP_LT: return a < b;
    case OP_LE: return a <= b;
    case OP_EQ: return a == b;
    case OP_NE: return a != b;
    case OP_NEG: return -a;
    case OP_ABS: return MATH(fabs)(a);
    case OP_SIGN: return a > 0 ? 1 : a < 0 ? -1 : a;
    case OP_SQRT: return MATH(sqrt)(a);
    case OP_EXP: return MATH(exp)(a);
    case OP_EXPM1: return MATH(expm1)(a);
    case OP_LOG: return MATH(log)(a);
    case OP_LOG10: return MATH(log10)(a);
    case OP_LOG1P: return MATH(log1p)(a);
    case OP_SIN: return MATH(sin)(a);
    case OP_COS: return MATH(cos)(a);
    case OP_TAN: return MATH(tan)(a);
    case OP_ASIN: return MATH(asin)(a);
    case OP_ACOS: return MATH(acos)(a);
    case OP_ATAN: return MATH(atan)(a);
    case OP_SINH: return MATH(sinh)(a);
    case OP_COSH: return MATH(cosh)(a);
    case OP_TANH: return MATH(tanh)(a);
    case OP_ERF: return MATH(erf)(a);
    case OP_ERFC: return MATH(erfc)(a);
    default: return a;
    }
}

#undef REAL
#undef MATH
#undef APPLY

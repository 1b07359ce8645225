"""Arithmetic that neither overflows nor underflows on the way to a result of ordinary size."""

from libc.math cimport INFINITY, fabs, floor, fmod, isfinite

from nlp_framework.linalg.simd cimport *

cdef extern from "<math.h>" nogil:
    long double expl(long double)
    long double logl(long double)
    long double frexpl(long double, int*)
    long double ldexpl(long double, int)

cdef long double LN2 = logl(2)
cdef double ORDINARY = 400      # binary exponents up to this are folded into the mantissa
cdef double PLAINLY_ORDINARY = 1e120    # just below 2^ORDINARY. Taking a long double apart is slow, and needless here
cdef double VANISHING = -2e4    # a binary exponent that takes any mantissa below the least long double
cdef double LOGARITHMIC = 0.5   # as an exponent, marks the infinity that is log(0)
cdef double VAST = 1e15         # exp(x) beyond this counts as exp of this


cdef Wide wide(long double mantissa, double exponent) noexcept nogil:
    cdef int shift = 0
    if exponent == 0 and 1 / PLAINLY_ORDINARY < fabs(<double>mantissa) < PLAINLY_ORDINARY:
        return Wide(mantissa, 0)
    if mantissa == 0 or mantissa - mantissa != 0:
        return Wide(mantissa, 0)
    mantissa = frexpl(mantissa, &shift)
    exponent += shift
    return Wide(ldexpl(mantissa, <int>exponent), 0) if fabs(exponent) <= ORDINARY else Wide(mantissa, exponent)


cdef long double narrow(Wide a) noexcept nogil:
    if a.exponent == 0:
        return a.mantissa
    if a.exponent < VANISHING and isfinite(<double>a.mantissa):
        return 0 * a.mantissa
    return ldexpl(a.mantissa, <int>max(-1e5, min(a.exponent, 1e5)))


cdef Wide add(Wide a, Wide b, int sign) noexcept nogil:
    cdef double top = b.exponent if a.mantissa == 0 else a.exponent if b.mantissa == 0 else max(a.exponent, b.exponent)
    return wide(narrow(Wide(a.mantissa, a.exponent - top)) + sign * narrow(Wide(b.mantissa, b.exponent - top)), top)


cdef Wide exponential(long double z) noexcept nogil:
    if not fabs(<double>z) > 200:
        return wide(expl(z), 0)
    if not isfinite(<double>z):
        return Wide(z if z > 0 else 0, 0)
    z = VAST if z > VAST else -VAST if z < -VAST else z
    cdef double halvings = floor(<double>(z / LN2))
    return wide(expl(z - halvings * LN2), halvings)


cdef inline long double logarithm(Wide a) noexcept nogil:
    return logl(a.mantissa) + a.exponent * LN2


cdef Wide with_log_of_zero(int op, Wide a, Wide b) noexcept nogil:
    """An infinity so slow that a zero factor beats it: x log(x) is 0 at x = 0."""
    cdef bint slow = (a.exponent == LOGARITHMIC or isfinite(<double>a.mantissa)) and (
        b.exponent == LOGARITHMIC or isfinite(<double>b.mantissa) and b.mantissa != 0)
    cdef long double result = apply_op_extended(OP_MULZ if op == OP_MUL else op, narrow(a), narrow(b))
    slow &= op in (OP_ADD, OP_SUB, OP_MUL, OP_MULZ, OP_DIV, OP_NEG, OP_ABS, OP_COPY)
    return Wide(result, LOGARITHMIC if slow and result == result and not isfinite(<double>result) else 0)


cdef Wide apply_wide(int op, Wide a, Wide b) noexcept nogil:
    cdef Wide result
    if a.exponent == LOGARITHMIC or b.exponent == LOGARITHMIC:
        return with_log_of_zero(op, a, b)
    if op == OP_ADD or op == OP_SUB:
        return add(a, b, 1 if op == OP_ADD else -1)
    if op == OP_MUL or op == OP_MULZ or op == OP_DIV:
        return wide(apply_op_extended(op, a.mantissa, b.mantissa),
                    a.exponent + (-b.exponent if op == OP_DIV else b.exponent))
    if op == OP_COPY or op == OP_NEG or op == OP_ABS:
        return Wide(apply_op_extended(op, a.mantissa, 0), a.exponent)
    cdef long double x = narrow(a), y = narrow(b)
    if OP_MIN <= op <= OP_NE and (a.exponent != 0 or b.exponent != 0):
        x = add(a, b, -1).mantissa
        if op == OP_MIN or op == OP_MAX:
            return add(a, b, 1) if x != x else a if (x <= 0) == (op == OP_MIN) else b
        return Wide(apply_op_extended(op, x, 0), 0)
    if op == OP_EXP or x > 200 and op == OP_EXPM1:
        return exponential(x)
    if (op == OP_SINH or op == OP_COSH) and fabs(<double>x) > 200:
        result = exponential(x if x > 0 else -x)
        return wide(result.mantissa / (-2 if op == OP_SINH and x < 0 else 2), result.exponent)
    if (op == OP_LOG or op == OP_LOG10) and a.mantissa == 0:
        return Wide(-INFINITY, LOGARITHMIC)
    if op == OP_LOG or op == OP_LOG10 or op == OP_LOG1P and a.exponent > 0:
        return wide(logarithm(a) / (logl(10) if op == OP_LOG10 else 1), 0)
    if op == OP_SQRT and a.exponent != 0:
        return wide(apply_op_extended(op, ldexpl(a.mantissa, <int>fmod(a.exponent, 2)), 0),
                    (a.exponent - fmod(a.exponent, 2)) / 2)
    if op == OP_POW and a.mantissa > 0 and (a.exponent != 0 or fabs(<double>(y * logarithm(a))) > 200):
        return exponential(y * logarithm(a))
    return wide(apply_op_extended(op, x, y), 0)

# A number whose exponent has practically no limit: mantissa * 2^exponent. The exponent is 0 for ordinary sizes.
ctypedef struct Wide:
    long double mantissa
    double exponent

cdef Wide apply_wide(int op, Wide a, Wide b) noexcept nogil
cdef long double narrow(Wide a) noexcept nogil

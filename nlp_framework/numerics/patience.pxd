# Near the end a method's expected fall is lost in rounding, and it takes steps on trust. This says when to stop.

from libc.math cimport INFINITY

ctypedef struct Patience:
    double least
    double most
    int waited
    int spent


cdef inline void renew(Patience* patience) noexcept nogil:
    patience.least, patience.most, patience.waited, patience.spent = INFINITY, 0, 0, 0


cdef inline bint is_exhausted(Patience* patience, double decrement, bint blind, int allowed) noexcept nogil:
    """True after more than `allowed` blind iterations running in which the decrement went nowhere.

    A secant method's may also grow, while it learns that its Hessian is too stiff.
    """
    if not blind:
        patience.least, patience.most, patience.waited = INFINITY, 0, 0
        return False
    if decrement < 0.9 * patience.least or allowed > 1 and decrement > 2 * patience.most:
        patience.waited = 0
    else:
        patience.waited += 1
    patience.spent += not decrement < 0.9 * patience.least or patience.least == INFINITY
    patience.least, patience.most = min(patience.least, decrement), max(patience.most, decrement)
    return patience.waited > allowed or patience.spent > 20 * (allowed + 1)

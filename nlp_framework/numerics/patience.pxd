# Near the end a method's expected decrease is lost in rounding, and it takes steps on trust. This says when to stop.

from libc.math cimport INFINITY

cdef extern from * nogil:
    const double PROGRESS_SHARE "0.9"   # a decrement below this share of the least so far is still converging
    const double LEARNING_GROWTH "2.0"  # one above this many times the largest so far shows a Hessian being corrected

cdef enum:
    MOST_WAITS = 20     # all the iterations without progress may add up to this many full waits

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
    cdef bint converging = decrement < PROGRESS_SHARE * patience.least
    cdef bint learning = allowed > 1 and decrement > LEARNING_GROWTH * patience.most
    if converging or learning:
        patience.waited = 0
    else:
        patience.waited += 1
    patience.spent += not converging or patience.least == INFINITY
    patience.least, patience.most = min(patience.least, decrement), max(patience.most, decrement)
    return patience.waited > allowed or patience.spent > MOST_WAITS * (allowed + 1)

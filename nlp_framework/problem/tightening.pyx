"""Constraints on one parameter each become its bounds."""

from libc.math cimport INFINITY

from nlp_framework.expressions.columns cimport integer_data
from nlp_framework.linalg.memory cimport array_data, new_array


def tighten(lower, upper, parameters, low, high):
    """Narrow the bounds, in place and in order, and say which rows did so.

    One that would contradict another does not: the solver is to report such a conflict.
    """
    cdef double* least = array_data(lower)
    cdef double* most = array_data(upper)
    cdef const int* parameter = integer_data(parameters)
    cdef const double* lows = array_data(low)
    cdef const double* highs = array_data(high)
    cdef double* taken
    cdef double below, above
    cdef Py_ssize_t j, k
    result = new_array(len(parameters), &taken)
    for k in range(len(parameters)):
        j = parameter[k]
        below, above = max(lows[k], least[j]), min(highs[k], most[j])
        taken[k] = below <= above and below != INFINITY and above != -INFINITY and least[j] != most[j]
        if taken[k]:
            least[j], most[j] = below + 0.0, above + 0.0
    return result != 0

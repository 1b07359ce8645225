"""Arithmetic on the columns of a loop that depend on its indices and the constants alone."""

from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBuffer_Release, PyObject_GetBuffer
from libc.math cimport fabs

from nlp_framework.linalg.memory cimport array_data, new_array
from nlp_framework.linalg.simd cimport OP_ADD, OP_MOD, OP_SUB, apply_op

import numpy as np

from nlp_framework.expressions.graph import FUNCTIONS, OPERATIONS


cdef int* integer_data(object array) except NULL:
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_C_CONTIGUOUS)
    cdef int* data = <int*>view.buf
    cdef bint is_int = view.itemsize == sizeof(int)
    PyBuffer_Release(&view)
    if not is_int:
        raise TypeError("expected an array of C ints")
    return data


cdef inline double remainder(double a, double b) noexcept:
    """That of OP_MOD. Whole numbers have the same one by a quicker way."""
    if 0 <= a < 1e15 and 1 <= b < 1e15 and a == <long long>a and b == <long long>b:
        return <long long>a % <long long>b
    return apply_op(OP_MOD, a, b)


def fold(str name, a, b=None):
    """An operator or a function, on floats and arrays. The bits are those that the graph folds its constants to."""
    cdef int op = FUNCTIONS[name] if b is None else OPERATIONS[name]
    b = a if b is None else b
    cdef Py_ssize_t i, step_a = not isinstance(a, float), step_b = not isinstance(b, float)
    cdef double single_a = 0 if step_a else a, single_b = 0 if step_b else b
    # Adding 0 turns -0 into 0.
    if not step_a and not step_b:
        return apply_op(op, single_a, single_b) + 0.0
    cdef Py_ssize_t count = len(a if step_a else b)
    if step_a and step_b and len(b) != count:
        raise ValueError("the columns differ in length")
    cdef const double* left = array_data(a) if step_a else &single_a
    cdef const double* right = array_data(b) if step_b else &single_b
    cdef double* out
    result = new_array(count, &out)
    if op == OP_ADD or op == OP_SUB:
        for i in range(count):
            out[i] = left[i * step_a] + (right[i * step_b] if op == OP_ADD else -right[i * step_b]) + 0.0
    elif op == OP_MOD:
        for i in range(count):
            out[i] = remainder(left[i * step_a], right[i * step_b]) + 0.0
    else:
        for i in range(count):
            out[i] = apply_op(op, left[i * step_a], right[i * step_b])
            out[i] = out[i] if fabs(out[i]) != 0 else 0
    return result


def positions(values, int size):
    """Indices from 1 to `size` as positions from 0, with -1 for any other value; and whether there is none such."""
    cdef Py_ssize_t i, count = len(values)
    cdef const double* index = array_data(values)
    result = np.empty(count, np.intc)
    cdef int* out = integer_data(result)
    cdef bint valid = True
    for i in range(count):
        if 1 <= index[i] <= size and index[i] == <int>index[i]:
            out[i] = <int>index[i] - 1
        else:
            out[i], valid = -1, False
    return result, valid


def progression(indices):
    """(first, step) for indices that are evenly spaced, which then need no memory. Any others, as C ints."""
    indices = np.ascontiguousarray(indices, np.intc)
    cdef Py_ssize_t i, count = len(indices)
    cdef const int* index = integer_data(indices)
    cdef int step = index[1] - index[0] if count > 1 else 0
    for i in range(2, count):
        if index[i] - index[i - 1] != step:
            return indices
    return (index[0], step) if count else indices

"""From a matrix that a caller gives, in any of SciPy's formats or dense, to the entries of a fixed pattern."""

from libc.math cimport NAN, isfinite

from nlp_framework.linalg.memory cimport new_array, read_array
from nlp_framework.linalg.sparse cimport Pattern

import numpy as np


def is_sparse_matrix(value):
    return hasattr(value, "tocoo")


def triplets(matrix, Py_ssize_t rows, Py_ssize_t columns):
    """The rows, columns and values of what is stored. Raises ValueError, saying what came, for another shape."""
    cdef double* data
    if not is_sparse_matrix(matrix):
        dense = new_array((rows, columns), &data)
        read_array(matrix, rows, columns, data)
        i, j = np.nonzero(dense)
        return i.astype(np.intc), j.astype(np.intc), dense[i, j]
    if matrix.dtype.kind not in "fiub":
        raise ValueError(f"a matrix of {matrix.dtype}, which is not an array of real numbers")
    if min(rows, columns) == 1 and matrix.shape in ((rows * columns,), (columns, rows)):
        matrix = matrix.tocoo().reshape((rows, columns))
    if matrix.shape != (rows, columns):
        raise ValueError(f"shape {matrix.shape}, where ({rows}, {columns}) is needed")
    if matrix.format == "csr":
        i = np.repeat(np.arange(rows, dtype=np.intc), np.diff(matrix.indptr))
        j, values = matrix.indices[:len(i)], matrix.data[:len(i)]
    else:
        matrix = matrix.tocoo()
        i, j, values = matrix.row, matrix.col, matrix.data
    if len(j) and not (0 <= i.min() and i.max() < rows and 0 <= j.min() and j.max() < columns):
        raise ValueError(f"a matrix with an index outside its shape {matrix.shape}")
    return np.ascontiguousarray(i, np.intc), np.ascontiguousarray(j, np.intc), np.ascontiguousarray(values, float)


def add_triplets(Pattern pattern not None, const int[::1] rows, const int[::1] columns, const double[::1] values,
                 double weight, double[::1] out, bint symmetric=False):
    """Add the weighted matrix to the entries. Returns the first triplet that has no place, or -1.

    With `symmetric` the pattern is a lower triangle, and takes (A + A') / 2. A zero needs no place. Nor does a value
    that is not finite: the matrix is then undefined as a whole.
    """
    cdef Py_ssize_t k
    cdef int i, j, place
    if not rows.shape[0] == columns.shape[0] == values.shape[0] or out.shape[0] != pattern.size:
        raise ValueError("the arrays differ in length")
    for k in range(values.shape[0]):
        i, j = rows[k], columns[k]
        if symmetric and j > i:
            i, j = j, i
        place = pattern.find(i, j) if 0 <= i < pattern.rows else -1
        if place >= 0:
            out[place] += weight * (values[k] / 2 if symmetric and i != j else values[k])
        elif not isfinite(values[k]):
            out[:] = NAN
            break
        elif values[k] != 0:
            return k
    return -1

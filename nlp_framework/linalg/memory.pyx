"""Workspace for code that runs without the GIL, and copies between it and NumPy arrays."""

from cpython.buffer cimport (
    PyBUF_C_CONTIGUOUS, PyBUF_RECORDS_RO, PyBuffer_Release, PyObject_CheckBuffer, PyObject_GetBuffer,
)
from libc.stdlib cimport calloc, free, realloc
from libc.string cimport memcpy, strcmp

import numpy as np

cdef extern from *:
    """
    #ifdef __SANITIZE_ADDRESS__
    #define SANITIZED 1
    #else
    #define SANITIZED 0
    #endif
    """
    const bint SANITIZED

cdef enum:
    # A small problem takes a hundred tiny arrays, and allocating each alone would take as long as solving it.
    SMALL = 256
    CHUNK = 1000
    ALIGNMENT = 16

cdef object empty = np.empty
cdef object ndarray = np.ndarray


cdef class BinaryInterface2:
    pass


def __getattr__(name):
    if name.startswith("BinaryInterface"):
        raise ImportError("it was compiled against another version of nlp-framework and must be rebuilt: reinstall it "
                          "with pip install --no-build-isolation --no-cache-dir --force-reinstall --no-deps")
    raise AttributeError(name)


cdef class Arena:
    def __dealloc__(self):
        for i in range(self.count):
            free(self.blocks[i])
        free(self.blocks)

    cdef void* take(self, Py_ssize_t size) except NULL:
        if not 0 <= size <= SMALL or SANITIZED:
            return self.add_block(size)
        size = (max(size, 1) + ALIGNMENT - 1) & -ALIGNMENT
        if size > self.room:
            self.rest = <char*>self.add_block(CHUNK)
            self.room = CHUNK
        self.rest += size
        self.room -= size
        return self.rest - size

    cdef void* add_block(self, Py_ssize_t size) except NULL:
        cdef void** grown
        if self.count == self.capacity:
            grown = <void**>realloc(self.blocks, (2 * self.capacity + 32) * sizeof(void*))
            if grown == NULL:
                raise MemoryError()
            self.blocks = grown
            self.capacity = 2 * self.capacity + 32
        cdef void* block = calloc(max(size, 1), 1)
        if block == NULL:
            raise MemoryError()
        self.blocks[self.count] = block
        self.count += 1
        return block

    cdef double* reals(self, Py_ssize_t count) except NULL:
        if count < 64 or SANITIZED:     # padding would hide an overrun from the sanitizer
            return <double*>self.take(count * sizeof(double))
        # A vector that straddles two cache lines costs two loads.
        return <double*>((<size_t>self.take(count * sizeof(double) + 63) + 63) & ~<size_t>63)

    cdef int* integers(self, Py_ssize_t count) except NULL:
        return <int*>self.take(count * sizeof(int))


cdef double* array_data(object array) except NULL:
    """The memory of a C-contiguous float64 array, which the caller keeps alive."""
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_C_CONTIGUOUS)
    cdef double* data = <double*>view.buf
    cdef bint is_double = view.itemsize == sizeof(double)
    PyBuffer_Release(&view)
    if not is_double:
        raise TypeError("expected an array of float64")
    return data


cdef object new_array(object shape, double** data):
    array = empty(shape)
    data[0] = array_data(array)
    return array


cdef object to_array(Py_ssize_t count, const double* values):
    cdef double* data
    array = new_array(count, &data)
    if count:
        memcpy(data, values, count * sizeof(double))
    return array


cdef object to_matrix(Py_ssize_t rows, Py_ssize_t columns, const double* values, Py_ssize_t ld):
    cdef double* data
    cdef Py_ssize_t i
    array = new_array((rows, columns), &data)
    for i in range(rows):
        memcpy(data + i * columns, values + i * ld, columns * sizeof(double))
    return array


cdef int read_array(object source, Py_ssize_t rows, Py_ssize_t columns, double* out) except -1:
    """Copy a matrix of real numbers, or a vector if `rows` is 1. Raise ValueError, saying what came, for any other."""
    if type(source) is ndarray and copy_if_fitting(source, rows, columns, out):
        return 0
    if hasattr(source, "toarray"):
        source = source.toarray()
    elif hasattr(source, "matmat"):
        source = source.matmat(np.eye(source.shape[1]))
    try:
        array = np.asarray(source)
        if array.dtype.kind not in "fiubO" or source is None:
            raise TypeError
        array = array.astype(float)
    except (TypeError, ValueError, OverflowError):
        raise ValueError(f"{repr(source)[:60]}, which is not an array of real numbers") from None
    if (rows == 1 or columns == 1) and array.size == rows * columns and array.squeeze().ndim <= 1:
        array = array.reshape(rows, columns)
    if not copy_if_fitting(array, rows, columns, out):
        needed = f"({columns},)" if rows == 1 else f"({rows}, {columns})"
        raise ValueError(f"shape {array.shape}, where {needed} is needed")
    return 0


cdef int copy_if_fitting(object array, Py_ssize_t rows, Py_ssize_t columns, double* out) except -1:
    cdef Py_buffer view
    cdef Py_ssize_t i, j, across
    cdef const char* row
    if not PyObject_CheckBuffer(array):
        return False
    try:
        PyObject_GetBuffer(array, &view, PyBUF_RECORDS_RO)
    except (ValueError, BufferError):
        return False
    cdef bint fits = strcmp(view.format, b"d") == 0 and (
        view.ndim == 1 and rows == 1 and view.shape[0] == columns
        or view.ndim == 2 and view.shape[0] == rows and view.shape[1] == columns
    )
    if fits:
        across = view.strides[view.ndim - 1]
        for i in range(rows):
            row = <const char*>view.buf + i * view.strides[0]
            if across == sizeof(double):
                memcpy(out + i * columns, row, columns * sizeof(double))
            else:
                for j in range(columns):
                    memcpy(out + i * columns + j, row + j * across, sizeof(double))
    PyBuffer_Release(&view)
    return fits

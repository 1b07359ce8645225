# Every compiled plugin cimports this file, and so looks this class up when it is loaded. Raise the number whenever a
# .pxd file changes: a plugin compiled against the old layout then gets an error instead of a crash.
cdef class BinaryInterface2:
    pass


cdef class Arena:
    """Zeroed memory that lives as long as this object. Solvers take what they need before their loop starts."""
    cdef void** blocks
    cdef int count, capacity
    cdef char* rest             # of the chunk that small requests share
    cdef Py_ssize_t room

    cdef void* take(self, Py_ssize_t size) except NULL
    cdef double* reals(self, Py_ssize_t count) except NULL
    cdef int* integers(self, Py_ssize_t count) except NULL

    cdef void* add_block(self, Py_ssize_t size) except NULL

cdef object new_array(object shape, double** data)
cdef object to_array(Py_ssize_t count, const double* values)
cdef object to_matrix(Py_ssize_t rows, Py_ssize_t columns, const double* values, Py_ssize_t ld)
cdef double* array_data(object array) except NULL
cdef int read_array(object source, Py_ssize_t rows, Py_ssize_t columns, double* out) except -1

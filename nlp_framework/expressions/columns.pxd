# The memory of a C-contiguous array of C ints, which the caller keeps alive.
cdef int* integer_data(object array) except NULL

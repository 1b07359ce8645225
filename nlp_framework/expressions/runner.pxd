from nlp_framework.expressions.machine cimport Machine
from nlp_framework.linalg.memory cimport Arena
from nlp_framework.linalg.watch cimport Watch

cdef enum:
    # The vectors that a pass reads: the point, a weight for each function, and a direction.
    POINT, WEIGHTS, DIRECTION, VECTORS
    DATA = VECTORS

ctypedef struct Stream:
    # One number for each row, at index[row] of a vector; or, if that is NULL, at first + step * row.
    int vector
    const double* data          # if the vector is DATA. NULL if nothing reads the stream
    const int* index
    Py_ssize_t first
    Py_ssize_t step


cdef class Feed:
    """Gathers a pass's columns, some rows at a time."""
    cdef Arena arena
    cdef object sources
    cdef Stream* streams
    cdef int count, room
    cdef double* buffers

    # Point `columns` at these rows, padded to whole lanes. Call it for the rows in order, from the first.
    cdef void fetch(self, const double** vectors, Py_ssize_t first, int rows, const double** columns) noexcept nogil


cdef class Runner:
    cdef Arena arena
    cdef object plan
    cdef Machine machine
    cdef Watch watch
    cdef Stream* places
    cdef bint compensated

    # Add the outputs into their places. Returns whether it is still worth mending those that are not finite.
    cdef bint run(self, const double** vectors, double* out, double* carry, bint mending) noexcept nogil


cdef class Stage:
    """Passes that add into one array."""
    cdef Arena arena
    cdef list runners
    cdef void** items
    cdef int count
    cdef double cost

    # `carry` collects the rounding errors of the passes that are compensated, and is NULL if none is.
    cdef void add(self, const double* x, const double* weights, const double* direction, double* out,
                  double* carry) noexcept nogil


cdef int read_places(object places, Stream* stream) except -1


cdef inline Py_ssize_t place_of(const Stream* stream, Py_ssize_t row) noexcept nogil:
    return stream.index[row] if stream.index != NULL else stream.first + stream.step * row


cdef inline double add_exactly(double total, double term, double* error) noexcept nogil:
    """The rounded sum. What was lost is added to `error` (Knuth's two-sum)."""
    cdef double result = total + term, taken = result - total
    error[0] += (total - (result - taken)) + (term - taken)
    return result

from nlp_framework.expressions.rounding cimport Walk
from nlp_framework.linalg.memory cimport Arena


cdef class Switches:
    cdef Arena arena
    cdef object formulas
    cdef Walk scalars, rows
    cdef int* marks

    # Each takes the point, the parameters' sizes, and the data's columns and their length.
    # (node, row) of the switches within that share of their reach from zero; the row is -1 for one outside the data.
    # `matters` says, for each nonlinear constraint, whether its switches count.
    cdef list near(self, const double* x, const double* sizes, const double** columns, Py_ssize_t rows,
                   double nearness, const int* matters)
    # The formulas, with a further constraint for each of those.
    cdef object holding(self, list switches, const double** columns)
    # {node: its switch's mean distance from zero, at x or at the start, whichever is the larger}
    cdef dict widths(self, const double* x, const double* start, const double* sizes, const double** columns,
                     Py_ssize_t rows)
    # The formulas, with each kink rounded off over that share of its width.
    cdef object smoothed(self, dict widths, double share)

    cdef dict distances(self, const double* x, const double* sizes, const double** columns, Py_ssize_t rows)
    cdef int collect(self, Walk walk, Py_ssize_t row, double nearness, const int* matters, dict found) except -1

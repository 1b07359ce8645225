# cython: language_level=3, cdivision=True, auto_pickle=False
"""The tiled factors and their plain twins, on matrices whose rows are further apart than they are long."""

from nlp_framework.linalg.blocked_qr cimport streaming_qr
from nlp_framework.linalg.dense cimport StreamingQR
from nlp_framework.linalg.memory cimport array_data
from nlp_framework.linalg.ridged cimport RidgedCholesky
from nlp_framework.linalg.watch cimport Watch, now

import numpy as np

from nlp_framework.linalg.bordered import BorderedCholesky


def framed(matrix):
    """The upper triangle, with NaN wherever nothing may be read or written."""
    n = len(matrix)
    frame = np.full((n + 1, n + 3), np.nan)
    frame[np.triu_indices(n)] = matrix[np.triu_indices(n)]
    return frame


def unframed(frame):
    matrix = np.triu(frame[:-1, :-3])
    np.testing.assert_array_equal(frame, framed(matrix))
    return matrix


cdef class Cholesky:
    cdef RidgedCholesky factor
    cdef int n, ld

    def __init__(self, int ld, bint plain):
        self.factor, self.ld = RidgedCholesky(ld) if plain else BorderedCholesky(ld), ld

    def __call__(self, matrix, double ridge=0, double relative=0, double seconds=np.inf):
        """The number of positive pivots."""
        cdef Watch watch = Watch()
        self.n, given = len(matrix), np.full((self.ld, self.ld), np.nan)
        given[np.triu_indices(self.n)] = matrix[np.triu_indices(self.n)]
        watch.rewind(now(), seconds)
        return self.factor.factorise(self.n, array_data(given), ridge, relative, watch)

    def results(self, right):
        """The diagonal of R, R'^-1 right, R^-1 right, and the solution that grows."""
        found = np.full((4, self.n + 1), np.nan)
        found[:, :-1] = right
        found[0, :-1] = [self.factor.diagonal(k) for k in range(self.n)]
        self.factor.forward(array_data(found[1]))
        self.factor.backward(array_data(found[2]))
        self.factor.forward_growing(array_data(found[3]))
        assert np.isnan(found[:, -1]).all()
        return found[:, :-1]


cdef class Folder:
    cdef readonly StreamingQR qr

    def __init__(self, int most_columns, bint plain=False):
        self.qr = StreamingQR(most_columns) if plain else streaming_qr(most_columns)

    def __call__(self, rows, start=None, bint by_entries=False):
        """The factor of `start` stacked on the rows."""
        cdef int n = rows.shape[1]
        factor = framed(np.zeros((n, n)) if start is None else start)
        self.qr.begin(n, array_data(factor), n + 3)
        for row in np.ascontiguousarray(rows):
            if by_entries:
                for j in np.flatnonzero(row):
                    self.qr.put(j, row[j])
                self.qr.close_row()
            else:
                self.qr.add(array_data(row))
        self.qr.finish()
        return unframed(factor)

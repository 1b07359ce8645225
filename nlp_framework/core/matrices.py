"""SciPy's sparse arrays on fixed patterns, as a `Run` gives them to a solver written in Python."""

from copy import copy
from typing import Any

import numpy as np

from nlp_framework import limits
from nlp_framework.core.triplets import add_triplets, triplets
from nlp_framework.linalg.sparse import Pattern, pattern_of


class Template:
    """Makes CSR arrays of one pattern, which share no memory with it or with each other."""

    def __init__(self, starts: np.ndarray, indices: np.ndarray, columns: int) -> None:
        from scipy.sparse import csr_array

        self.size = len(indices)
        self._ones = csr_array((np.ones(self.size), indices, starts), shape=(len(starts) - 1, columns))

    @staticmethod
    def stacked(columns: int, *patterns: Pattern) -> "Template":
        starts, indices = zip(*(pattern.arrays() for pattern in patterns), strict=True)
        counts = np.concatenate([[0], *map(np.diff, starts)])
        return Template(np.cumsum(counts, dtype=np.intc), np.concatenate(indices), columns)

    def matrix(self, entries: np.ndarray) -> Any:
        # SciPy's constructor would check the pattern each time, which takes longer than a small evaluation.
        matrix = copy(self._ones)
        matrix.data, matrix.indices, matrix.indptr = entries, matrix.indices.copy(), matrix.indptr.copy()
        return matrix

    def ones(self) -> Any:
        return self.matrix(np.ones(self.size))


class Submatrix:
    """Some columns of the matrices of one pattern, and with `square` the same rows."""

    def __init__(self, example: Any, kept: np.ndarray, square: bool) -> None:
        numbered = copy(example)
        numbered.data = np.arange(1.0, len(example.data) + 1)
        part = (numbered[kept] if square else numbered)[:, kept]
        part.sort_indices()
        self._sources, self._template = part.data.astype(np.intp) - 1, Template(part.indptr, part.indices, len(kept))

    def of(self, matrix: Any) -> Any:
        return self._template.matrix(matrix.data[self._sources])


def gram_pattern(pattern: Pattern) -> tuple[np.ndarray, np.ndarray] | None:
    """The rows and columns of the entries of J'J. None if they are past the limit."""
    starts, indices = pattern.arrays()
    counts = np.diff(starts).astype(float)
    if min(counts @ counts, float(pattern.columns) ** 2) > limits.MATRIX_ENTRIES:
        return None
    ones = Template(starts, indices, pattern.columns).ones()
    return triplets(ones.T @ ones, pattern.columns, pattern.columns)[:2]


class WholeHessian:
    """From the evaluator's lower triangle to both, with room for the entries of J'J in `squares`."""

    def __init__(self, lower: Pattern, squares: tuple[np.ndarray, ...]) -> None:
        (i, j), n, size = lower.coordinates(), lower.rows, lower.size
        more = squares or (i[:0], j[:0])
        self._pattern, places = pattern_of(np.concatenate([i, j, more[0]]), np.concatenate([j, i, more[1]]), n, n)
        self._places = places[: 2 * size].reshape(2, size).copy()
        self.template = Template.stacked(n, self._pattern)

    def matrix(self, lower: np.ndarray, jacobian: Any, weight: float) -> Any:
        entries, n = np.zeros(self._pattern.size), self._pattern.rows
        entries[self._places] = lower
        if jacobian is not None:
            add_triplets(self._pattern, *triplets(jacobian.T @ jacobian, n, n), 2 * weight, entries)
        return self.template.matrix(entries)

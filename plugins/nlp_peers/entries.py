"""The run's matrices for a library that takes a pattern once, and then only the entries."""

from typing import Any

import numpy as np

import nlp_framework as nlp
from nlp_framework import limits
from nlp_peers.bridge import Bridge


class Entries:
    """Those that `sparsity` stores, or all if it is None. They go by rows, unless `by_columns`."""

    def __init__(self, sparsity: Any, shape: tuple[int, int], lower: bool = False, by_columns: bool = False) -> None:
        if sparsity is None:
            rows, columns = np.indices(shape).reshape(2, -1)
        else:
            rows, columns = np.repeat(np.arange(shape[0]), np.diff(sparsity.indptr)), sparsity.indices
        self._places = np.flatnonzero(columns <= rows) if lower else np.arange(len(rows))
        if by_columns:
            self._places = self._places[np.argsort(columns[self._places], kind="stable")]
        self.rows, self.columns, self.size = rows[self._places], columns[self._places], len(self._places)

    def of(self, matrix: Any) -> np.ndarray:
        return (matrix.ravel() if isinstance(matrix, np.ndarray) else matrix.data)[self._places]


def jacobian_entries(bridge: Bridge, by_columns: bool = False) -> Entries:
    shape = len(bridge.constraint_lower), len(bridge.start)
    return Entries(bridge.run.constraint_sparsity if bridge.is_sparse else None, shape, by_columns=by_columns)


def hessian_entries(bridge: Bridge, alternative: str) -> Entries:
    """The lower triangle. `alternative` is the solver's option that needs no Hessian."""
    sparsity, n = bridge.run.hessian_sparsity if bridge.is_sparse else None, len(bridge.start)
    if sparsity is None and (bridge.is_sparse or n > limits.DENSE_PARAMETERS):
        raise nlp.UnsupportedProblem(f"The Hessian is too dense to be stored for {n:,} parameters. Use {alternative}.")
    return Entries(sparsity, (n, n), lower=True)

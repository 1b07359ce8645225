"""(J'J)^-1 from a triangular factor of J, on the null space of the active constraints.

No decision depends on units: the columns of J are scaled to length 1, and an entry counts as zero only beside the
terms that it was computed from.
"""

from typing import NamedTuple

import numpy as np

EXACT = 1e-11
"""The singular value, of a Jacobian with columns of length 1, below which rounding decides a standard error."""

_CANCELLED = 1e-10
_MANY = 1000  # entries, from which plain squares save more time than their test costs


class Spread(NamedTuple):
    """What the data determine. The covariance for a residual variance of 1 is `root @ root.T`."""

    root: np.ndarray
    basis: np.ndarray
    """The directions that the constraints leave free, as columns."""
    blind: np.ndarray
    """The combinations of `basis` along which the fit does not change."""
    leak: float
    """The share of a gradient that rounding alone may put in `blind`."""

    @property
    def rank(self) -> int:
        return self.root.shape[1]

    def undetermined(self, gradients: np.ndarray) -> np.ndarray:
        """For each row, whether a function with that gradient is not estimable."""
        if not self.blind.size:
            return np.zeros(len(gradients), dtype=bool)
        return lengths(gradients @ self.basis @ self.blind, 1) > self.leak * lengths(
            abs(gradients) @ abs(self.basis), 1
        )


def lengths(matrix: np.ndarray, axis: int) -> np.ndarray:
    """Euclidean norms that neither overflow nor underflow."""
    if matrix.size >= _MANY:
        with np.errstate(over="ignore", under="ignore"):
            squares = np.square(matrix).sum(axis=axis)
        if ((squares > 1e-280) & (squares < 1e280)).all():
            return np.sqrt(squares)
    return np.hypot.reduce(matrix, axis=axis, initial=0.0)


def full_rank_spread(factor: np.ndarray) -> Spread | None:
    """The usual case, quickly: a triangular factor, no constraint, and a rank that is in no doubt."""
    n = len(factor)
    if factor.shape != (n, n) or not abs(factor.diagonal()).min() > 1e-150:
        return None
    root = np.linalg.inv(factor)
    # The norm of the scaled inverse bounds the least singular value.
    if not n * (abs(root) * lengths(factor, 0)[:, None]).max() < 1 / EXACT:
        return None
    return Spread(root, np.eye(n), np.empty((n, 0)), 0.0)


def spread_of(factor: np.ndarray, basis: np.ndarray | None = None, tolerance: float = EXACT) -> Spread:
    """`factor` is any matrix with factor' factor = J'J, and `basis` comes from `null_space`."""
    basis = np.eye(factor.shape[1]) if basis is None else basis
    sizes = lengths(abs(factor) @ abs(basis), 0)
    # A column of zeros has no unit of its own, so it stays out of the decomposition.
    seen = sizes > 1e-300
    basis = basis / np.where(seen, sizes, 1.0)
    _, singular, rows = np.linalg.svd(factor @ basis[:, seen])
    rank = int(np.sum(singular > tolerance))
    directions = np.zeros((len(seen), len(seen)))
    directions[seen, : len(rows)] = rows.T
    directions[~seen, len(rows) :] = np.eye(len(seen) - len(rows))
    # Wedin's bound: the null space is uncertain by the perturbation over the gap.
    noise = max(tolerance * 1e-4, singular[rank:].max(initial=0.0))
    leak = min(max(10 * noise / singular[rank - 1], 1e-8), 1e-2) if rank else 1e-8
    return Spread(basis @ (directions[:, :rank] / singular[:rank]), basis, directions[:, rank:], leak)


def null_space(normals: np.ndarray, free: np.ndarray, scales: np.ndarray) -> np.ndarray:
    """A basis of the steps that move only the `free` parameters and keep `normals @ step` at zero.

    It comes from Gauss-Jordan elimination, which unlike an orthogonal basis leaves exact zeros for a parameter that
    the constraints pin down. `scales`, the lengths of J's columns, choose the pivots.
    """
    rows = np.where(free, normals, 0.0)
    remaining, pivots = free.copy(), {}
    for i, row in enumerate(rows):
        if not row.any():
            continue  # it follows from the rows before it
        with np.errstate(over="ignore"):
            j = int(np.argmax(abs(row) / np.maximum(scales, 1e-300)))
        row /= row[j]
        change = np.outer(rows[:, j], row)
        change[i] = 0
        rows -= change
        rows[abs(rows) <= _CANCELLED * abs(change)] = 0
        remaining[j], pivots[j] = False, i
    basis = np.eye(len(free))[:, remaining]
    basis[list(pivots)] = -rows[list(pivots.values())][:, remaining]
    return basis


def correlation_of(root: np.ndarray) -> np.ndarray:
    """The correlations of the covariance `root @ root.T`: NaN for a parameter whose variance is zero or NaN."""
    sizes = lengths(root, 1)
    known = sizes > 0
    unit = root[known] / sizes[known, None]
    correlation = np.full((len(root), len(root)), np.nan)
    correlation[np.ix_(known, known)] = np.clip(unit @ unit.T, -1, 1)
    np.fill_diagonal(correlation, np.where(known, 1.0, np.nan))
    return correlation

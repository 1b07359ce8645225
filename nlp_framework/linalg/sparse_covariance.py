"""Chosen rows of a root of (J'J)^-1 on the null space of some constraints, from one sparse factor.

The factor is that of [-t I, J', C'; J, -a I, 0; C, 0, 0]. Eliminating the residuals leaves (J'J - a t I) / a, so its
inertia counts the singular values above the root of a t. It is cheapest with a = 1, which serves if it shows that J is
well conditioned. Otherwise a and t are both tiny, and the pivots are entries of J (Bjorck 1992).
"""

from typing import NamedTuple

import numpy as np

from nlp_framework.linalg.analysis import Analysis
from nlp_framework.linalg.ldl import SymmetricFactor
from nlp_framework.linalg.sparse import pattern_of

_PLAIN_SHIFT = 1e-10  # well above the rounding of J'J, for columns of length 1
_THRESHOLD = 0.01  # of pivoting with a tiny diagonal: the growth that it allows leaves the rounding below that
_STIFFNESS = 1e-16  # a constraint's diagonal over a residual's. It is not 0, since constraints may be dependent.
_BACKWARD_ERROR, _MOST_BACKWARD_ERROR = 1e-15, 1e-13  # what refinement aims for, and what it must reach
# The share of a parameter that rounding alone may put in the null space: so much of its root's length, within limits.
_LEAK, _LEAST_LEAK, _MOST_LEAK = 1e-12, 1e-8, 1e-3


class Entries(NamedTuple):
    """A sparse matrix of so many `rows`, by its coordinates."""

    rows: int
    row: np.ndarray
    column: np.ndarray
    value: np.ndarray

    def part(self, rows: np.ndarray, columns: np.ndarray) -> "Entries":
        """The rows that a mask marks, with zeros in the columns that another does not."""
        kept = rows[self.row] & columns[self.column] & (self.value != 0)
        return Entries(int(rows.sum()), (np.cumsum(rows) - 1)[self.row[kept]], self.column[kept], self.value[kept])

    def column_lengths(self, n: int) -> np.ndarray:
        return _lengths(self.column, self.value, n)

    def scaled(self, units: np.ndarray) -> "Entries":
        return self._replace(value=self.value * units[self.column])

    def normalised(self) -> "Entries":
        """With rows of length 1."""
        return self._replace(value=self.value / _lengths(self.row, self.value, self.rows)[self.row])


NO_ENTRIES = Entries(0, np.zeros(0, int), np.zeros(0, int), np.zeros(0))


def _lengths(group: np.ndarray, value: np.ndarray, count: int) -> np.ndarray:
    """Of groups of nonzero values. They neither overflow nor underflow."""
    sums = np.bincount(group, abs(value), count)
    return sums * np.sqrt(np.bincount(group, (value / sums[group]) ** 2, count))


class ShiftedSystem:
    """The columns of `rows` and the rows of `normals` have lengths near 1. A singular value below `least` is zero."""

    def __init__(self, n: int, rows: Entries, normals: Entries, least: float) -> None:
        self.n, self.rows, self.least, self.order = n, rows.rows, least, n + rows.rows + normals.rows
        self.row = np.append(n + rows.row, n + rows.rows + normals.row)
        self.column, self.value = np.append(rows.column, normals.column), np.append(rows.value, normals.value)
        self.used = np.bincount(self.column, minlength=n) > 0
        every = np.arange(self.order)
        pattern, self.places = pattern_of(np.append(every, self.row), np.append(every, self.column), *[self.order] * 2)
        self.factor = SymmetricFactor(Analysis(pattern, every >= n + rows.rows))
        self.plain = self.order - n >= self.used.sum() and self._factor(_PLAIN_SHIFT, 1.0) == self.used.sum()
        if self.plain:
            self.entries = self._entries(0.0, 1.0)  # refinement takes the shift out again
        else:
            self._pivot_on_entries()
        self.rank = self.factor.positive
        """Of `rows` stacked on `normals`."""

    def root(self, j: int) -> np.ndarray | None:
        """A vector whose product with that of parameter k is their covariance. None if j is not determined."""
        if not self.used[j]:
            return None
        unit = np.zeros(self.n)
        unit[j] = 1
        solution = self._solve(unit)
        root = solution[self.n : self.n + self.rows].copy()
        if self.rank == self.used.sum():
            return root
        leak = np.clip(_LEAK * np.linalg.norm(solution[self.n :]), _LEAST_LEAK, _MOST_LEAK)
        left = self._unexplained(unit, solution)
        # What a small singular value leaves unexplained dies away in a second solve, and the null space does not.
        if np.linalg.norm(left) > leak and np.linalg.norm(self._unexplained(left, self._solve(left))) > leak:
            return None
        return root

    def _entries(self, shift: float, alpha: float) -> np.ndarray:
        constraints = np.full(self.order - self.n - self.rows, _STIFFNESS * alpha)
        diagonal = np.concatenate([np.where(self.used, shift, 1.0), np.full(self.rows, alpha), constraints])
        entries = np.empty(len(self.places))
        entries[self.places] = np.append(-diagonal, self.value)
        return entries

    def _factor(self, shift: float, alpha: float) -> int:
        self.entries = self._entries(shift, alpha)
        if not self.factor.factor_array(self.entries):
            raise MemoryError("The sparse factor does not fit in memory.")
        return self.factor.positive

    def _pivot_on_entries(self) -> None:
        self.plain, self.factor.threshold = False, _THRESHOLD
        self._factor(self.least, self.least)

    def _solve(self, b: np.ndarray) -> np.ndarray:
        right = np.append(b, np.zeros(self.order - self.n))
        solution, error = self.factor.solve_refined_array(self.entries, right, _BACKWARD_ERROR)
        if self.plain and not error <= _MOST_BACKWARD_ERROR:
            self._pivot_on_entries()
            return self._solve(b)
        return solution

    def _unexplained(self, b: np.ndarray, solution: np.ndarray) -> np.ndarray:
        """What no combination of the rows can make of b."""
        return b - np.bincount(self.column, self.value * solution[self.row], self.n)

"""Evaluates a CUTEst problem and its derivatives from the groups and elements of S2MPJ's object."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nlp_framework import limits
from nlp_framework.errors import UnsupportedProblem
from nlp_framework.problem.shape import fits_dense, is_sparse

Array = NDArray[np.float64]


def _entry(sif: Any, table: str, group: int) -> Any:
    """A group's entry in one of S2MPJ's tables, any of which may be absent, short or hold None."""
    entries = getattr(sif, table, ())
    return entries[group] if group < len(entries) else None


def _number(entry: Any, default: float) -> float:
    return default if entry is None else float(np.ravel(entry)[0])


def _uses(sif: Any, group: int) -> list[tuple[int, float]]:
    """The elements of a group, with their weights."""
    elements, weights = _entry(sif, "grelt", group), _entry(sif, "grelw", group)
    if elements is None:
        return []
    return [(int(element), 1.0 if weights is None else float(weights[k])) for k, element in enumerate(elements)]


def _group_function(sif: Any, group: int) -> Callable[..., Any] | None:
    name = _entry(sif, "grftype", group)
    return None if name in (None, "TRIVIAL") else getattr(sif, name)


def is_linear(sif: Any, group: int) -> bool:
    # S2MPJ's own list, `lincons`, overlooks a nonlinear group function round a linear argument.
    return not _uses(sif, group) and not _group_function(sif, group)


def _join(parts: Iterable[Any], dtype: type = np.intp) -> NDArray[Any]:
    return np.concatenate([np.empty(0, dtype), *parts], axis=None).astype(dtype, copy=False)


def _accumulate(positions: NDArray[np.intp], terms: Array, size: int) -> Array:
    return np.bincount(positions, terms, size).astype(float, copy=False)  # bincount gives integers for no terms


def _matrix(shape: tuple[int, int], *triplets: tuple[Any, Any, Any]) -> Any:
    """Their sum, which keeps its zeros and so its pattern."""
    from scipy.sparse import coo_array

    rows, columns, values = zip(*triplets, strict=True)
    return coo_array((_join(values, float), (_join(rows), _join(columns))), shape)


def _is_worth_sparse(entries: float, rows: int, columns: int) -> bool:
    return not fits_dense(rows, columns) or is_sparse(int(entries), rows, columns)


class Groups:
    """Some of a problem's groups, g_i(a_i'x - b_i + sum_e w_ie f_e(x)) / s_i, and their derivatives.

    The element functions f_e and the group functions g_i are S2MPJ's. They are put together here, through index
    arrays that are built once, because S2MPJ's own assembly spends most of a call on slicing sparse matrices.
    A large matrix with few entries is returned as a sparse one.
    """

    def __init__(self, sif: Any, groups: Iterable[int]) -> None:
        groups = [int(group) for group in groups]
        self._sif, self._groups, self.n, self.m = sif, groups, int(sif.n), len(groups)
        self._constant = np.array([_number(_entry(sif, "gconst", group), 0.0) for group in groups])
        scale = np.array([_number(_entry(sif, "gscale", group), 1.0) for group in groups])
        self._scale = np.where(np.abs(scale) > 1e-15, scale, 1.0)  # S2MPJ reads a zero as no scale
        self._outer = [(row, g, group) for row, group in enumerate(groups) if (g := _group_function(sif, group))]

        # One "use" for each w_ie. An element that several groups share is evaluated once.
        uses = [(row, *use) for row, group in enumerate(groups) for use in _uses(sif, group)]
        slots = {element: slot for slot, element in enumerate(dict.fromkeys(element for _, element, _ in uses))}
        variables = [np.array(sif.elvar[element], dtype=np.intp) for element in slots]
        self._elements = [(getattr(sif, sif.elftype[e]), variables[slot], e) for e, slot in slots.items()]
        self._use_row = np.array([row for row, _, _ in uses], dtype=np.intp)
        self._use_slot = np.array([slots[element] for _, element, _ in uses], dtype=np.intp)
        self._use_weight = np.array([weight for _, _, weight in uses])

        # The Jacobian of the groups' arguments as triplets: first the a_i, then the elements' gradients.
        self._linear_row, self._linear_column, self._linear = self._linear_terms(groups)
        self._widths = np.array([len(columns) for columns in variables], dtype=np.intp)
        first, use_widths = np.cumsum(self._widths) - self._widths, self._widths[self._use_slot]
        self._source = _join(first[slot] + np.arange(self._widths[slot]) for slot in self._use_slot)
        self._source_weight = np.repeat(self._use_weight, use_widths)
        self._row = _join([self._linear_row, np.repeat(self._use_row, use_widths)])
        self._column = _join([self._linear_column, _join(variables)[self._source]])
        self._has_sparse_jacobian = _is_worth_sparse(len(self._row), self.m, self.n)

    def __reduce__(self) -> tuple[Any, ...]:
        return Groups, (self._sif, self._groups)

    @property
    def sparsity(self) -> Any:
        """Of the Jacobian, or None if that is dense."""
        ones = self._row, self._column, np.ones(len(self._row))
        return _matrix((self.m, self.n), ones) if self._has_sparse_jacobian else None

    @cached_property
    def _element_places(self) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """The rows and columns of the elements' Hessians."""
        return np.divmod(_join(at[:, None] * self.n + at for _, at, _ in self._elements), self.n)

    @cached_property
    def _group_places(self) -> Any:
        """The entries that the group functions can add to the Hessian, as zeros; None if the Hessian is dense."""
        bent = np.isin(self._row, [row for row, _, _ in self._outer])
        ones = _matrix((self.m, self.n), (self._row[bent], self._column[bent], np.ones(bent.sum()))).tocsr()
        longest = float(np.diff(ones.indptr).max(initial=0))
        if not _is_worth_sparse(longest**2, self.n, self.n):
            return None
        if longest**2 > limits.MATRIX_ENTRIES:
            raise UnsupportedProblem(f"The Hessian has more than the limit of {limits.MATRIX_ENTRIES:,} entries.")
        squares = (ones.T @ ones).tocoo()
        entries = squares.nnz + len(np.unique(self._element_places[0] * self.n + self._element_places[1]))
        return (squares.row, squares.col, 0 * squares.data) if _is_worth_sparse(entries, self.n, self.n) else None

    def _linear_terms(self, groups: list[int]) -> tuple[NDArray[np.intp], NDArray[np.intp], Array]:
        matrix = getattr(self._sif, "A", None)
        rows = [row for row, group in enumerate(groups) if matrix is not None and group < matrix.shape[0]]
        if matrix is None or not rows:
            return _join([]), _join([]), _join([], float)
        terms = matrix.tocsr()[[groups[row] for row in rows]].tocoo()
        return np.array(rows, dtype=np.intp)[terms.row], terms.col.astype(np.intp), terms.data.astype(float)

    def _call(self, function: Callable[..., Any], order: int, argument: Any, index: int, width: int) -> Any:
        """An element or group function and its derivatives up to `order`: all NaN where it is undefined."""
        try:
            result = function(self._sif, order + 1, argument, index)
        except (ArithmeticError, ValueError, UnboundLocalError):  # the last: no branch of a piecewise function applied
            return [np.full(width**k, math.nan) for k in range(order + 1)]
        return result if order else (result,)

    def _evaluate(self, x: Array, order: int) -> tuple[list[Array], list[Array]]:
        """Derivatives 0 to `order` of the scaled group functions, and of the elements, each order laid end to end."""
        x = np.asarray(x, dtype=float)
        column = x.reshape(-1, 1)
        results = [self._call(f, order, column[at], element, len(at)) for f, at, element in self._elements]
        inner = [_join((result[k] for result in results), float) for k in range(order + 1)]
        argument = _accumulate(self._linear_row, self._linear * x[self._linear_column], self.m) - self._constant
        argument += _accumulate(self._use_row, self._use_weight * inner[0][self._use_slot], self.m)
        outer = [argument.copy(), np.ones(self.m), np.zeros(self.m)][: order + 1]
        if self._outer:
            rows = [row for row, _, _ in self._outer]
            results = [self._call(g, order, argument[row], group, 1) for row, g, group in self._outer]
            for k in range(order + 1):
                outer[k][rows] = _join((result[k] for result in results), float)
        return [derivative / self._scale for derivative in outer], inner

    def _triplets(self, element_gradients: Array) -> Array:
        return np.concatenate([self._linear, self._source_weight * element_gradients[self._source]])

    @np.errstate(all="ignore")
    def values(self, x: Array) -> Array:
        return self._evaluate(x, 0)[0][0]

    @np.errstate(all="ignore")
    def jacobian(self, x: Array) -> Any:
        outer, inner = self._evaluate(x, 1)
        terms = outer[1][self._row] * self._triplets(inner[1])
        if self._has_sparse_jacobian:
            return _matrix((self.m, self.n), (self._row, self._column, terms))
        return _accumulate(self._row * self.n + self._column, terms, self.m * self.n).reshape(self.m, self.n)

    @np.errstate(all="ignore")
    def gradient(self, x: Array) -> Array:
        """The gradient of the sum of the groups."""
        outer, inner = self._evaluate(x, 1)
        return _accumulate(self._column, outer[1][self._row] * self._triplets(inner[1]), self.n)

    @np.errstate(all="ignore")
    def hessian(self, x: Array, weights: Array) -> Any:
        """The weighted sum of the groups' Hessians."""
        from scipy.sparse import csr_matrix

        outer, inner = self._evaluate(x, 2)
        slope, curvature = weights * outer[1], weights * outer[2]
        by_element = _accumulate(self._use_slot, slope[self._use_row] * self._use_weight, len(self._elements))
        terms = np.repeat(by_element, self._widths**2) * inner[2]
        curved, squares = curvature[self._row] != 0, None
        zeros, (i, j) = self._group_places, self._element_places
        if curved.any():
            rows, entries = self._row[curved], self._triplets(inner[1])[curved]
            at, shape = (rows, self._column[curved]), (self.m, self.n)
            squares = (csr_matrix((entries, at), shape).T @ csr_matrix((curvature[rows] * entries, at), shape)).tocoo()
        if zeros is None:
            hessian = _accumulate(i * self.n + j, terms, self.n**2).reshape(self.n, self.n)
            return hessian if squares is None else hessian + squares.toarray()
        more = [] if squares is None else [(squares.row, squares.col, squares.data)]
        return _matrix((self.n, self.n), zeros, (i, j, terms), *more)


class Objective:
    """The sum of the objective's groups plus x'Hx / 2. A system of equations has neither, and so the objective 0."""

    def __init__(self, sif: Any) -> None:
        self._groups = Groups(sif, getattr(sif, "objgrps", []))
        self._quadratic = sif.H.tocsr() if hasattr(sif, "H") else None

    @np.errstate(all="ignore")
    def value(self, x: Array) -> float:
        total = self._groups.values(x).sum()
        return float(total if self._quadratic is None else total + 0.5 * (self._quadratic @ x) @ x)

    @np.errstate(all="ignore")
    def gradient(self, x: Array) -> Array:
        total = self._groups.gradient(x)
        return total if self._quadratic is None else total + self._quadratic @ x

    def hessian(self, x: Array) -> Any:
        total = self._groups.hessian(x, np.ones(self._groups.m))
        if self._quadratic is None:
            return total
        if isinstance(total, np.ndarray):
            return total + self._quadratic.toarray()
        return _matrix(total.shape, *((part.row, part.col, part.data) for part in (total, self._quadratic.tocoo())))

"""The fixed patterns of a problem made of callables, put together from those of its parts."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from nlp_framework import limits
from nlp_framework.core.evaluator import check_dense
from nlp_framework.linalg.sparse import NO_ROWS, Pattern, full_pattern
from nlp_framework.problem.colours import colour_columns
from nlp_framework.problem.shape import is_sparse
from nlp_framework.problem.survey import Entries, Survey, union


def stack(blocks: Sequence[Pattern | None], sizes: Sequence[int], n: int, what: str) -> Pattern:
    """One below another. None stands for full rows."""
    dense = sum(size for block, size in zip(blocks, sizes, strict=True) if block is None)
    if dense > 1:
        check_dense(dense, n, what)
    if all(block is None for block in blocks):
        return full_pattern(dense, n) if dense else NO_ROWS
    found, first = [], 0
    for block, size in zip(blocks, sizes, strict=True):
        i, j = (block or full_pattern(size, n)).coordinates()
        found.append((i + first, j))
        first += size
    return union(found, first, n)


class Stencil(NamedTuple):
    """A Hessian by colours. Each term is the change in one quantity, over the step in one column."""

    colours: np.ndarray
    sources: np.ndarray
    columns: np.ndarray
    places: np.ndarray
    shares: np.ndarray
    """A half off the diagonal, where the two triangles are averaged."""

    def entries(
        self, size: int, base: np.ndarray, change: Callable[[np.ndarray], list[tuple[np.ndarray, np.ndarray]]]
    ) -> np.ndarray:
        """`change` moves the columns that are marked, to one side or both, and gives the steps and the quantities."""
        terms, colour_of_term = np.full(len(self.sources), np.nan), self.colours[self.columns]
        order = np.argsort(colour_of_term, kind="stable")
        for chosen in np.split(order, np.flatnonzero(np.diff(colour_of_term[order])) + 1) if len(order) else ():
            sources, columns = self.sources[chosen], self.columns[chosen]
            sides = change(self.colours == colour_of_term[chosen[0]])
            if not sides:
                break
            steps = np.array([step[columns] for step, _ in sides])
            changes = np.array([quantities[sources] - base[sources] for _, quantities in sides])
            slopes = np.divide(changes, steps, out=np.zeros_like(steps), where=steps != 0)
            terms[chosen] = slopes.sum(axis=0) / np.maximum(np.count_nonzero(steps, axis=0), 1)
        return np.bincount(self.places, terms * self.shares, size)


def _stencil(pattern: Pattern, colours: np.ndarray, sources: np.ndarray, entries: Entries) -> Stencil:
    (i, j), (rows, columns), n = entries, pattern.coordinates(), np.int64(pattern.rows)
    places = np.searchsorted(rows * n + columns, np.maximum(i, j) * n + np.minimum(i, j))
    return Stencil(colours, sources, j, places, np.where(i == j, 1.0, 0.5))


def _pairs(pattern: Pattern) -> Entries:
    """Each entry with each of its row, itself included."""
    (starts, _), (rows, _) = pattern.arrays(), pattern.coordinates()
    counts = np.diff(starts)[rows]
    first = np.repeat(np.arange(pattern.size, dtype=np.intc), counts)
    second = np.arange(len(first)) - np.repeat(np.cumsum(counts) - counts - starts[rows], counts)
    return first, second


class Curvature:
    """A sparse Hessian: those that are given, and for the other parts a difference of their sparse Jacobian.

    The Hessian of one row lies within that row's columns. They differ in colour, so the Jacobian's own colours serve.
    """

    def __init__(self, n: int, given: list[Pattern | None], rows: Pattern) -> None:
        self.given, self._rows = given, rows
        found = [block.coordinates() for block in given if block is not None]
        (first, second), columns = _pairs(rows), rows.arrays()[1]
        i, j = columns[first], columns[second]
        self.pattern = union([*found, (i[i >= j], j[i >= j])], n, n)

    @cached_property
    def of_rows(self) -> Stencil:
        """The quantities are the entries of the rows that have no Hessian, each times its row's weight."""
        (first, second), columns = _pairs(self._rows), self._rows.arrays()[1]
        return _stencil(self.pattern, colour_columns(self._rows), first, (columns[first], columns[second]))

    @cached_property
    def of_gradient(self) -> Stencil:
        """The quantities are the Lagrangian's gradient. This serves where the Hessians given are not trusted."""
        i, j = self.pattern.coordinates()
        whole = union([(i, j), (j, i)], self.pattern.rows, self.pattern.rows)
        i, j = whole.coordinates()
        return _stencil(self.pattern, colour_columns(whole), i, (i, j))


class Layout:
    """The survey's findings at one time. A run and its twin share one, and so have the same patterns."""

    def __init__(self, survey: Survey) -> None:
        self.survey, self.blocks, self.widenings = survey, survey.jacobians, survey.widenings
        self.is_dense = all(block is None for block in self.blocks)

    @property
    def nonzeros(self) -> int:
        parts, n = self.survey.parts, self.survey.n
        return sum(b.size if b else n * part.size for b, part in zip(self.blocks[1:], parts[1:], strict=True))

    @cached_property
    def constraints(self) -> Pattern:
        sizes = [part.size for part in self.survey.parts[1:]]
        return stack(self.blocks[1:], sizes, self.survey.n, "The constraints' Jacobian")

    def differenced(self, leading: int) -> Pattern | None:
        """Of the rows whose derivatives are not given. None if they are all full."""
        parts = self.survey.parts
        missing = [k for k, part in enumerate(parts) if part.derivative is None]
        if all(self.blocks[k] is None for k in missing):
            return None
        sizes = [parts[k].size or leading for k in missing]
        return stack([self.blocks[k] for k in missing], sizes, self.survey.n, "The Jacobian")

    @cached_property
    def curvature(self) -> Curvature | None:
        """None if the Hessian is dense, for all that is known."""
        parts, n = self.survey.parts, self.survey.n
        missing = [block for block, part in zip(self.blocks, parts, strict=True) if part.hessian is None]
        blocks = [block for block in missing if block is not None]
        if len(blocks) < len(missing):
            return None
        counts = np.concatenate([np.zeros(0), *(np.diff(block.arrays()[0]) for block in blocks)])
        if counts @ counts > limits.MATRIX_ENTRIES or not is_sparse(int(counts.max(initial=0)) ** 2, n, n):
            return None
        given = self.survey.hessians
        if not given:
            return None
        return Curvature(n, given, stack(blocks, [block.rows for block in blocks], n, "The Jacobian"))

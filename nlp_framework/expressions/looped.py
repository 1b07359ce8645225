"""A problem's functions as pieces, and the patterns and the passes for them, each compiled when it is first needed."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from nlp_framework import limits
from nlp_framework.errors import ProblemError
from nlp_framework.expressions.blocks import Terms
from nlp_framework.expressions.columns import progression
from nlp_framework.expressions.graph import Graph
from nlp_framework.expressions.pieces import BlockPiece, Pass, Piece, UnrolledPiece
from nlp_framework.expressions.runner import run_once
from nlp_framework.expressions.scope import Scope
from nlp_framework.expressions.syntax import ExpressionError
from nlp_framework.linalg.sparse import Pattern, pattern_of

# Steps to write a Jacobian, for each node of its graph. Past this the rows share so much that J'r is better without J.
JACOBIAN_EFFORT = 16

_Compiled = tuple[Pattern | None, list[Pass]]


def pieces_of(scope: Scope, terms: Terms, first: int, count: int, free: bytes) -> list[Piece]:
    """For so many functions, the first of which is to have this number."""
    terms = terms.moved(np.arange(first, first + count)).merged()
    pieces: list[Piece] = [BlockPiece(scope.graph, block, free) for block in terms.blocks]
    return [*pieces, UnrolledPiece(scope.graph, list(terms.sums(scope).items()), free)] if terms.singles else pieces


class LoopedFormulas:
    """The objective is function 0, or else the sum of the squares of those that follow the nonlinear constraints.

    Formulas that were smoothed have the patterns of those that were `written`.
    """

    def __init__(
        self,
        free: bytes,
        objective: list[Piece],
        constraints: list[Piece],
        residuals: list[Piece],
        counts: tuple[int, int],
        written: "LoopedFormulas | None" = None,
    ) -> None:
        self.free, self.n, (self.nonlinear, self.residual_count), self._written = free, len(free), counts, written
        self.objective, self.constraints, self.residuals = objective, constraints, residuals
        self.pieces = [*objective, *constraints, *residuals]
        self._terms = np.zeros(1 + sum(counts), np.intp)
        for piece in self.pieces:
            first = int(piece.functions.min())
            tally = np.bincount(piece.functions - first)
            self._terms[first : first + len(tally)] += tally
        self.sums = np.flatnonzero(self._terms > 1).astype(np.intc)
        """The functions that have several terms."""
        self._compiled: dict[str, _Compiled] = {}

    def passes(self, kind: str) -> list[Pass]:
        """Of "values", "gradient", "pull", "along" or "product", which fill a vector; or of a kind of pattern."""
        return self._compile(kind)[1]

    def pattern(self, kind: str) -> Any:
        """Of the constraints ("scalars"), of "residuals" or of "curvature", which has none if it is too dense.

        It has room for the entries that arise when kinks are rounded off.
        """
        return self._compile(kind)[0]

    def compile_ahead(self) -> bool:
        """Do now what a solve would, unless that takes time out of proportion to the problem or fails."""
        if not all(map(_is_thin, self.pieces)):
            return False
        try:
            for kind in ("values", "scalars", "residuals", "gradient", "curvature"):
                self.passes(kind)
        except ProblemError:  # it is raised again when it matters
            return False
        return True

    @cached_property
    def by_jacobian(self) -> bool:
        return self.residual_count > 0 and all(map(_is_thin, (self._written or self).residuals))

    @cached_property
    def _has_switches(self) -> bool:
        return any(piece.switches() for piece in self.pieces)

    def has_switches(self) -> bool:
        return self._has_switches

    def count_residual_entries(self) -> int | None:
        """In the residuals' Jacobian. None if it cannot be written."""
        if self.by_jacobian:
            return self.pattern("residuals").size
        counts = [piece.count_entries(limits.DERIVATIVE_STEPS) for piece in self.residuals]
        return None if None in counts else sum(filter(None, counts))

    def used(self) -> np.ndarray:
        """The parameters that the formulas use."""
        used = np.zeros(self.n, bool)
        for piece in self.pieces:
            for indices in piece.parameters():
                used[indices] = True
        return np.flatnonzero(used)

    def suspects(self, x: np.ndarray) -> tuple[Graph, list[tuple[int, int]]]:
        """(function, node) for the single nodes, and for each block's first rows that are undefined at x."""
        graph, found = Graph(), []
        for piece in self.pieces:
            rows = {0}
            for one in (piece.values(), piece.slopes()) if piece.over_rows else ():
                outputs = run_once(one._replace(places=[(0, 1)] * len(one.places)), x, piece.rows)
                rows.add(int(np.isfinite(outputs).argmin()))
            found += piece.unroll(graph, np.array(sorted(rows)))
        return graph, sorted(found, key=lambda pair: pair[0])

    def changed(self, change: Callable[[Piece], Piece]) -> "LoopedFormulas":
        """With the same patterns."""
        objective, constraints, residuals = ([*map(change, part)] for part in self._families())
        return LoopedFormulas(self.free, objective, constraints, residuals, (self.nonlinear, self.residual_count), self)

    def _families(self) -> tuple[list[Piece], ...]:
        return self.objective, self.constraints, self.residuals

    def _compile(self, kind: str) -> _Compiled:
        if kind not in self._compiled:
            try:
                self._compiled.setdefault(kind, self._write(kind))  # threads may race
            except ExpressionError as error:
                raise ProblemError(f"The derivatives cannot be compiled: {error}.") from None
        return self._compiled[kind]

    def _write(self, kind: str) -> _Compiled:
        if kind == "scalars":
            return self._matrix(kind, self.constraints, Piece.slopes, 1, self.nonlinear)
        if kind == "residuals":
            return self._matrix(kind, self.residuals, Piece.slopes, 1 + self.nonlinear, self.residual_count)
        if kind == "curvature":
            return self._matrix(kind, self.pieces, Piece.curvature, 0, self.n)
        if kind == "values":
            passes = [piece.values()._replace(compensated=self._is_summed(piece)) for piece in self.pieces]
        elif kind == "gradient":
            passes = [piece.slopes().into_vector() for piece in self.objective]
        else:
            passes = [getattr(piece, kind)() for piece in (self.pieces if kind == "product" else self.residuals)]
        return None, _with_outputs(passes)

    def _is_summed(self, piece: Piece) -> bool:
        return bool(len(self.sums) and (self._terms[piece.functions] > 1).any())

    def _matrix(self, kind: str, pieces: list[Piece], write: Any, first_row: int, rows: int) -> _Compiled:
        if self._written is not None and self._written.pattern(kind) is None:
            return None, []
        rounded = [] if self._written else [_rounded_off(piece) for piece in pieces if piece.switches()]
        passes, count = [], 0
        for piece in (*pieces, *rounded):
            passes.append(write(piece))
            count += sum(len(columns) for _, columns in passes[-1].places) if passes[-1] else 0
            if kind == "curvature" and (passes[-1] is None or count > limits.NONZEROS):
                return None, []
        down, across = (
            np.concatenate([np.zeros(0, np.intc), *(pair[k] for one in passes for pair in one.places)]) for k in (0, 1)
        )
        down -= first_row
        lengths = [[len(columns) for _, columns in one.places] for one in passes[: len(pieces)]]
        passes = [one._replace(places=[]) for one in passes[: len(pieces)]]
        if self._written is None:
            pattern, places = pattern_of(down, across, rows, self.n)
        else:
            pattern = self._written.pattern(kind)
            places = _places_in(pattern, down, across)
        end = 0
        for one, sizes in zip(passes, lengths, strict=True):
            one.places.extend(progression(places[end : (end := end + size)].copy()) for size in sizes)
        return pattern, _with_outputs(passes)


def _with_outputs(passes: list[Pass]) -> list[Pass]:
    return [one for one in passes if one.tape.derivatives]


def _is_thin(piece: Piece) -> bool:
    return piece.count_entries(min(JACOBIAN_EFFORT * piece.graph.size, limits.DERIVATIVE_STEPS)) is not None


def _rounded_off(piece: Piece) -> Piece:
    return piece.smoothed(dict.fromkeys(piece.switches(), np.ones(piece.rows)), 1.0)


def _places_in(pattern: Pattern, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    down, across = pattern.coordinates()
    codes, wanted = (i.astype(np.int64) * pattern.columns + j for i, j in ((down, across), (rows, columns)))
    places = np.searchsorted(codes, wanted)
    if (np.append(codes, -1)[places] != wanted).any():
        raise ExpressionError("a kink that is rounded off has an entry outside the pattern")
    return places

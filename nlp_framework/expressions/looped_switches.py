"""The kinks of a looped problem. Only the rows that have a switch near zero are unrolled, for switches.pyx to judge."""

from copy import copy
from typing import Any

import numpy as np

from nlp_framework.expressions.formulas import Formulas
from nlp_framework.expressions.gauge import Gauge
from nlp_framework.expressions.graph import Graph
from nlp_framework.expressions.looped import LoopedFormulas
from nlp_framework.expressions.pieces import Piece, UnrolledPiece
from nlp_framework.expressions.switches import Switches, width_of


class LoopedSwitches:
    def __init__(self, formulas: LoopedFormulas) -> None:
        self.formulas = formulas
        self._gauges = {piece: Gauge(piece) for piece in formulas.pieces if piece.switches()}
        self._widths: dict[Piece, dict[int, np.ndarray]] = {}
        self._held: tuple[Graph, list[int]] = Graph(), []

    def near(self, x: np.ndarray, sizes: np.ndarray, nearness: float, matters: np.ndarray) -> list[Any]:
        """The switches within that share of their reach from zero, in the functions that matter."""
        graph, terms = Graph(), []
        for piece, gauge in self._gauges.items():
            _, distance, reach = gauge.distances(x, sizes)
            rows = np.flatnonzero(((nearness * reach > 0) & (nearness * reach >= distance)).any(0))
            terms += [node for function, node in piece.unroll(graph, rows) if matters[function]]
        if not terms:
            return []
        found, held = Switches(Formulas(graph, len(x), terms)).held_near(x, sizes, nearness, [True] * len(terms))
        self._held = held.graph, held.constraints[len(terms) :]
        return found

    def holding(self, _: list[Any]) -> LoopedFormulas:
        """The formulas, with a further constraint for each switch that was last found."""
        formulas, (graph, nodes) = self.formulas, self._held
        further = [UnrolledPiece(graph, list(enumerate(nodes, 1 + formulas.nonlinear)), formulas.free)] if nodes else []
        residuals = [copy(piece) for piece in formulas.residuals]
        for piece in residuals:
            piece.functions = piece.functions + len(nodes)
        counts = formulas.nonlinear + len(nodes), formulas.residual_count
        return LoopedFormulas(formulas.free, formulas.objective, [*formulas.constraints, *further], residuals, counts)

    def measure(self, x: np.ndarray, start: np.ndarray, sizes: np.ndarray) -> None:
        """A switch's width is its distance from zero, at x or at the start, whichever is the larger."""
        for piece, gauge in self._gauges.items():
            nodes, distance, reach = gauge.distances(x, sizes)
            widths = width_of(np.maximum(distance, gauge.distances(start, sizes)[1]), reach)
            self._widths[piece] = dict(zip(nodes, widths, strict=True))

    def smoothed(self, share: float) -> LoopedFormulas:
        widths = self._widths
        return self.formulas.changed(lambda piece: piece.smoothed(widths[piece], share) if piece in widths else piece)

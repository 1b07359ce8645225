"""Problems written as formulas, which run on the fast path."""

from collections.abc import Mapping
from itertools import islice
from typing import Any

import numpy as np

from nlp_framework.expressions.derivatives import gradient
from nlp_framework.expressions.faults import find_faults
from nlp_framework.expressions.formulas import Formulas
from nlp_framework.expressions.sweep import pack, tabulate
from nlp_framework.expressions.tape import Tape
from nlp_framework.problem.compiled import CompiledEvaluator
from nlp_framework.problem.problem import Problem
from nlp_framework.problem.regression import WEIGHTS
from nlp_framework.problem.shape import Shape

_MOST_SUSPECTS = 20  # each costs a tape


class FormulaProblem(Problem):
    _formulas: Formulas
    _content: dict[str, Any]
    """As it was given, with the constants overridden. A regression's data are not in it."""
    _origin: str = ""
    """The file and the line of the objective."""

    def __init__(self) -> None:
        pass

    def _measure(self) -> Shape:
        formulas = self._formulas
        nonzeros = formulas.tape("scalars").entries_from(1) if formulas.constraints else 0
        return self._shape_with(nonzeros, "formulas", "formulas")

    def _evaluator(self) -> CompiledEvaluator:
        if self._regression is None:
            return CompiledEvaluator(self._formulas)
        return CompiledEvaluator(self._formulas, self._regression.block, self._regression.rows)

    def to_dict(self) -> dict[str, Any]:
        content = copied(self._content)
        if self._regression is not None:
            content["data"] = {name: self._regression.column(name).copy() for name in self._regression.model.columns}
            if WEIGHTS in content["data"]:
                content["weights"] = content["data"].pop(WEIGHTS)
        return content

    def __reduce__(self) -> tuple[Any, ...]:
        return Problem.from_dict, (self.to_dict(),), {"name": self.name, "warnings": self.warnings}

    def _explain_undefined(self, x: np.ndarray) -> str:
        with np.errstate(all="ignore"):
            cause = self._row_fault(x) or self._scalar_fault(x) or "the objective or its gradient overflows"
        return f"{self._origin}'{self.name}' cannot be evaluated at the start: {cause}. Choose another start."

    def _row_fault(self, x: np.ndarray) -> str | None:
        data, node = self._regression, self._formulas.per_row
        if data is None:
            return None
        formula = f"'{data.model.text[:200]}'"
        for row in np.flatnonzero(~np.isfinite(data.values(node, x)))[:1]:
            cells = data.block[:, row]
            for _, fault in find_faults(self._formulas.graph, [node], x, self.names, cells, data.model.columns):
                return f"in {data.describe_rows([row])} of {formula}, {fault}"
        for row, j in np.argwhere(~np.isfinite(data.derivatives(node, x)))[:1]:
            return f"in {data.describe_rows([row])}, the derivative of {formula} by '{self.names[j]}' is not finite"
        values = np.abs(data.values(node, x))
        if values.max() > 1e150:
            return f"in {data.describe_rows([values.argmax()])} of {formula}, the residual {values.max():.3g} overflows"
        return None

    def _scalar_fault(self, x: np.ndarray) -> str | None:
        formulas, graph = self._formulas, self._formulas.graph.copy()
        functions = [(f"residual {k}", node) for k, node in enumerate(formulas.residuals, 1)]
        functions = functions or [("the objective", formulas.objective)]
        names = self.constraint_names[len(self.linear_matrix) :]
        functions += [
            (f"the constraint '{name}'", node) for name, node in zip(names, formulas.constraints, strict=True)
        ]
        return self._first_fault(graph, functions, x) or self._first_fault(
            graph,
            [
                (f"the derivative of {label} by '{self.names[j]}'", slope)
                for label, node in functions
                for j, slope in gradient(graph, node).items()
                if (value := graph.value(slope)) is None or not np.isfinite(value)
            ],
            x,
        )

    def _first_fault(self, graph: Any, functions: list[tuple[str, int]], x: np.ndarray) -> str | None:
        faults = find_faults(graph, [node for _, node in functions], x, self.names)
        for k, fault in islice(faults, _MOST_SUSPECTS):
            label, node = functions[k]
            # Not to blame if it has a limit there, as x * log(x) has at 0.
            if not np.isfinite(tabulate(Tape(graph, self.n, [node], [], 0), x, pack([], 1)[0], 1)[0]):
                return f"in {label}, {fault}"
        return next((f"in {functions[k][0]}, {fault}" for k, fault in faults), None)


def copied(value: Any) -> Any:
    """Content that shares nothing that could change."""
    if isinstance(value, Mapping):
        return {key: copied(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [item if type(item) is float else copied(item) for item in value]
    return value.copy() if isinstance(value, np.ndarray) else value

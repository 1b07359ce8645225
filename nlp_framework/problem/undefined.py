"""Why a problem written as formulas cannot be evaluated at its start."""

from itertools import islice

import numpy as np

from nlp_framework.expressions.derivatives import gradient
from nlp_framework.expressions.faults import find_faults
from nlp_framework.expressions.graph import Graph
from nlp_framework.expressions.sweep import pack, tabulate
from nlp_framework.expressions.tape import Tape
from nlp_framework.problem.definition import Definition

_MOST_SUSPECTS = 20  # each costs a tape


def explain_undefined(problem: Definition, x: np.ndarray) -> str:
    with np.errstate(all="ignore"):
        cause = _row_fault(problem, x) or _scalar_fault(problem, x) or "the objective or its gradient overflows"
    return f"{problem._origin}'{problem.name}' cannot be evaluated at the start: {cause}. Choose another start."


def _row_fault(problem: Definition, x: np.ndarray) -> str | None:
    data = problem._regression
    if data is None:
        return None
    node = problem._formulas.per_row
    formula = f"'{data.model.text[:200]}'"
    for row in np.flatnonzero(~np.isfinite(data.values(node, x)))[:1]:
        cells = data.block[:, row]
        for _, fault in find_faults(problem._formulas.graph, [node], x, problem.names, cells, data.model.columns):
            return f"in {data.describe_rows([row])} of {formula}, {fault}"
    for row, j in np.argwhere(~np.isfinite(data.derivatives(node, x)))[:1]:
        return f"in {data.describe_rows([row])}, the derivative of {formula} by '{problem.names[j]}' is not finite"
    values = np.abs(data.values(node, x))
    if values.max() > 1e150:
        return f"in {data.describe_rows([values.argmax()])} of {formula}, the residual {values.max():.3g} overflows"
    return None


def _looped_functions(problem: Definition, x: np.ndarray) -> tuple[Graph, list[tuple[str, int]]]:
    graph, found = problem._formulas.suspects(x)
    linear, nonlinear = problem._linear.pattern.rows, problem._formulas.nonlinear
    functions = [
        (f"residual {k - nonlinear}" if k else "the objective", node) for k, node in found if not 0 < k <= nonlinear
    ]
    names = problem.constraint_names
    return graph, functions + [
        (f"the constraint '{names[linear + k - 1]}'", node) for k, node in found if 0 < k <= nonlinear
    ]


def _unrolled_functions(problem: Definition) -> tuple[Graph, list[tuple[str, int]]]:
    formulas, graph = problem._formulas, problem._formulas.graph.copy()
    functions = [(f"residual {k}", node) for k, node in enumerate(formulas.residuals, 1)]
    functions = functions or [("the objective", formulas.objective)]
    names = problem.constraint_names[problem._linear.pattern.rows :]
    functions += [(f"the constraint '{name}'", node) for name, node in zip(names, formulas.constraints, strict=True)]
    return graph, functions


def _scalar_fault(problem: Definition, x: np.ndarray) -> str | None:
    graph, functions = _looped_functions(problem, x) if problem._is_looped else _unrolled_functions(problem)
    return _first_fault(problem, graph, functions, x) or _first_fault(
        problem,
        graph,
        [
            (f"the derivative of {label} by '{problem.names[j]}'", slope)
            for label, node in functions
            for j, slope in gradient(graph, node).items()
            if (value := graph.value(slope)) is None or not np.isfinite(value)
        ],
        x,
    )


def _first_fault(problem: Definition, graph: Graph, functions: list[tuple[str, int]], x: np.ndarray) -> str | None:
    faults = find_faults(graph, [node for _, node in functions], x, problem.names)
    for k, fault in islice(faults, _MOST_SUSPECTS):
        label, node = functions[k]
        # Not to blame if it has a limit there, as x * log(x) has at 0.
        if not np.isfinite(tabulate(Tape(graph, problem.n, [node], [], 0), x, pack([], 1)[0], 1)[0]):
            return f"in {label}, {fault}"
    return next((f"in {functions[k][0]}, {fault}" for k, fault in faults), None)

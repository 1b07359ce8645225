"""Writes a problem's functions out as C, NumPy or plain Python, for the peers.

The code is what a careful person would write: exact derivatives, and each common subexpression computed once.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from nlp_framework.expressions.derivatives import gradient

INFIX = ("+", "-", "*", "/", "<", "<=", "==", "!=")
C_NAMES = {"^": "pow", "abs": "fabs", "min": "fmin", "max": "fmax"}
NUMPY = vars(np) | {"atan": np.arctan, "pow": np.power}
PLAIN = vars(math) | {"np": np}


def statements(graph: Any, roots: list[int], c: bool) -> tuple[list[str], dict[int, str]]:
    """Assignments for what is used more than once, and an expression for each node."""
    program = graph.program(roots)
    uses = dict.fromkeys((node for node, *_ in program), 0)
    for _, operation, first, second in program:
        if operation not in ("constant", "input", "column"):
            uses[first] += 1
            uses[second] += operation in INFIX or operation in ("^", "atan2", "min", "max")
    for root in roots:
        uses[root] += 1
    lines, text = [], {}
    for node, operation, first, second in program:
        if operation in ("constant", "input", "column"):
            leaves = {"constant": f"({first!r})", "input": f"x{first}", "column": f"d{first}{'[i]' if c else ''}"}
            text[node] = leaves[operation]
            continue
        a, b = text[first], text[second]
        if operation in INFIX or (operation == "^" and not c):
            text[node] = f"({a} {operation.replace('^', '**')} {b})"
        elif operation == "negate":
            text[node] = f"(-{a})"
        else:
            name = C_NAMES.get(operation, operation) if c else operation
            text[node] = f"{name}({a}, {b})" if operation in ("^", "atan2", "min", "max") else f"{name}({a})"
        if uses[node] > 1 or len(text[node]) > 300:
            lines.append(f"const double t{node} = {text[node]};" if c else f"t{node} = {text[node]}")
            text[node] = f"t{node}"
    return lines, text


def derivatives(formulas: Any, roots: list[int]) -> tuple[Any, list[list[int]]]:
    graph = formulas.graph.copy()
    return graph, [
        [slopes.get(j, 0) for j in range(formulas.n)] for slopes in (gradient(graph, root) for root in roots)
    ]


def python_function(graph: Any, n: int, roots: list[int], result: Callable[..., list[str]], names: dict) -> Callable:
    lines, text = statements(graph, roots, c=False)
    unpack = f"{', '.join(f'x{j}' for j in range(n))}, = x.tolist()"
    namespace = dict(names)
    exec("\n    ".join(["def function(x):", unpack, *lines, *result([text[root] for root in roots])]), namespace)
    return namespace["function"]


def numpy_callables(problem: Any) -> tuple[Callable, Callable]:
    """The residuals of a regression, and their Jacobian."""
    formulas, data = problem._formulas, problem._regression
    names = NUMPY | {f"d{k}": data.column(name).copy() for k, name in enumerate(data.model.columns)}
    graph, (slopes,) = derivatives(formulas, [formulas.per_row])

    def matrix(columns: list[str]) -> list[str]:
        fill = [f"J[:, {j}] = {column}" for j, column in enumerate(columns)]
        return [f"J = empty(({data.rows}, {problem.n}))", *fill, "return J"]

    residuals = python_function(graph, problem.n, [formulas.per_row], lambda texts: [f"return {texts[0]}"], names)
    return residuals, python_function(graph, problem.n, slopes, matrix, names)


def plain_callables(problem: Any, roots: list[int], scalar: bool = False) -> tuple[Callable, Callable]:
    """Some functions of a general program, and their derivatives, in Python floats."""
    graph, slopes = derivatives(problem._formulas, roots)
    shape = "" if scalar else f".reshape({len(roots)}, {problem.n})"

    def values(texts: list[str]) -> list[str]:
        return [f"return {texts[0]}" if scalar else f"return np.array([{', '.join(texts)}])"]

    return (
        python_function(graph, problem.n, roots, values, PLAIN),
        python_function(
            graph,
            problem.n,
            [node for row in slopes for node in row],
            lambda texts: [f"return np.array([{', '.join(texts)}]){shape}"],
            PLAIN,
        ),
    )


def minpack_callback(problem: Any, name: str) -> str:
    """A regression as the callback of cminpack's lmder. Its first argument points to the columns of the data."""
    formulas = problem._formulas
    graph, (slopes,) = derivatives(formulas, [formulas.per_row])
    head = [f"const double x{j} = x[{j}];" for j in range(problem.n)]
    head += [f"const double *restrict d{k} = (double *)data + {k} * m;" for k in range(formulas.columns)]
    lines, text = statements(graph, [formulas.per_row], c=True)
    values = [*lines, f"r[i] = {text[formulas.per_row]};"]
    lines, text = statements(graph, slopes, c=True)
    jacobian = [*lines, *(f"J[{j} * ld + i] = {text[node]};" for j, node in enumerate(slopes))]
    return f"""
int {name}(void *data, int m, int n, const double *x, double *restrict r, double *restrict J, int ld, int flag) {{
    {" ".join(head)}
    if (flag == 1) for (int i = 0; i < m; i++) {{ {" ".join(values)} }}
    if (flag == 2) for (int i = 0; i < m; i++) {{ {" ".join(jacobian)} }}
    return 0;
}}"""

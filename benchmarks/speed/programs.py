"""General programs: the Hock-Schittkowski catalog, and a whole process."""

import subprocess
import sys
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import Bounds, minimize

import nlp_framework as nlp
from benchmarks.speed.peer_code import plain_callables
from benchmarks.speed.timing import Row, side_by_side


def slsqp(problem: Any) -> Callable[[], Any]:
    """SLSQP in its own terms: one callable for the equalities and one for the inequalities, linear rows included."""
    formulas, graph = problem._formulas, problem._formulas.graph
    rows = []
    for coefficients in problem.linear_matrix:
        rows.append(0)
        for j in np.flatnonzero(coefficients):
            free = problem.lower[j] < problem.upper[j]
            rows[-1] = graph.apply(
                "+", rows[-1], graph.apply("*", graph.constant(coefficients[j]), graph.input(j, free))
            )
    sides: dict[str, list[int]] = {"eq": [], "ineq": []}
    for node, low, high in zip(
        rows + formulas.constraints, problem.constraint_lower, problem.constraint_upper, strict=True
    ):
        if low > -np.inf:
            sides["eq" if low == high else "ineq"].append(graph.apply("-", node, graph.constant(low)))
        if low < high < np.inf:
            sides["ineq"].append(graph.apply("-", graph.constant(high), node))
    constraints = [
        dict(zip(("type", "fun", "jac"), (kind, *plain_callables(problem, nodes)), strict=True))
        for kind, nodes in sides.items()
        if nodes
    ]
    objective, gradient = plain_callables(problem, [formulas.objective], scalar=True)
    bounds = Bounds(problem.lower, problem.upper) if "bounds" in problem.constraint_kinds else None
    settings = {
        "jac": gradient,
        "bounds": bounds,
        "constraints": constraints,
        "options": {"ftol": 1e-8, "maxiter": 1000},
    }
    return partial(minimize, objective, problem.start.copy(), method="SLSQP", **settings)


def hock_schittkowski() -> Iterator[Row]:
    pairs = []
    for problem in (nlp.load(name) for name in nlp.problems() if name.startswith("hs/")):
        theirs = slsqp(problem)
        try:
            theirs()
        except (ValueError, OverflowError, ZeroDivisionError):
            continue  # Python's math raises where SLSQP leaves a function's domain
        pairs.append((partial(nlp.solve, problem, "sqp"), theirs))
    ours, theirs = side_by_side(pairs, rounds=3)
    yield Row(
        "Hock-Schittkowski catalog, `sqp`",
        "SciPy SLSQP, exact gradients, `ftol=1e-8`",
        ours,
        theirs,
        50,
        f"{len(pairs)} problems",
    )


def whole_process() -> Iterator[Row]:
    commands = (
        [Path(sys.executable).with_name("nlp"), "solve", "meyer/thermistor"],
        [sys.executable, "-c", "import scipy.optimize"],
    )
    times = side_by_side(
        [tuple(partial(subprocess.run, command, check=True, capture_output=True) for command in commands)]
    )
    yield Row("`nlp solve meyer/thermistor`, whole process", "`import scipy.optimize`", *times, 1)

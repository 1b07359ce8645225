"""General programs: the Hock-Schittkowski catalog, large dense problems, and a whole process."""

import subprocess
import sys
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, least_squares, minimize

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
        30,
        f"{len(pairs)} problems",
    )


class Dense:
    """Residuals A x + x^3 / 10 - b with a full matrix, as NumPy callables for both sides."""

    def __init__(self, n: int) -> None:
        rng = np.random.default_rng(n)
        self.n, self.start = n, np.zeros(n)
        self.matrix = np.vstack([np.eye(n), np.zeros((n // 2, n))]) + rng.normal(size=(n + n // 2, n)) / (2 * n**0.5)
        self.target = 2 * rng.normal(size=n + n // 2)
        self.rows = rng.normal(size=(n // 20, n))

    def residuals(self, x: np.ndarray) -> np.ndarray:
        values = self.matrix @ x - self.target
        values[: self.n] += x**3 / 10
        return values

    def jacobian(self, x: np.ndarray) -> np.ndarray:
        slopes = self.matrix.copy()
        slopes[range(self.n), range(self.n)] += 0.3 * x * x
        return slopes

    def objective(self, x: np.ndarray) -> float:
        values = self.residuals(x)
        return values @ values

    def gradient(self, x: np.ndarray) -> np.ndarray:
        values = self.residuals(x)
        return 2 * (values @ self.matrix + 0.3 * x * x * values[: self.n])

    def hessian(self, x: np.ndarray) -> np.ndarray:
        slopes = self.jacobian(x)
        return 2 * (slopes.T @ slopes + np.diag(0.6 * x * self.residuals(x)[: self.n]))


def dense(sizes: tuple[int, ...] = (200, 1000)) -> Iterator[Row]:
    for case in map(Dense, sizes):
        general = {"objective": case.objective, "gradient": case.gradient}
        limits = {
            "bounds": Bounds(-1.5, 1.5),
            "constraints": [
                LinearConstraint(case.rows, 0, 0),
                NonlinearConstraint(lambda x: x @ x, -np.inf, case.n / 2, jac=lambda x: 2 * x),
            ],
        }
        peer = partial(minimize, case.objective, case.start, jac=case.gradient)
        for solver, given, name, theirs in [
            (
                "levmar",
                {"residuals": case.residuals, "jacobian": case.jacobian},
                "`least_squares`",
                partial(least_squares, case.residuals, case.start, case.jacobian),
            ),
            ("quasi-newton", general, "BFGS", partial(peer, method="BFGS")),
            (
                "trust-region",
                general | {"hessian": case.hessian},
                "trust-exact",
                partial(peer, method="trust-exact", hess=case.hessian),
            ),
            ("sqp", general | limits, "SLSQP", partial(peer, method="SLSQP", **limits, options={"maxiter": 1000})),
        ]:
            found: dict[str, Any] = {}

            def ours(solver: str = solver, given: Any = given, case: Dense = case, found: Any = found) -> None:
                found["ours"] = nlp.solve(nlp.Problem.from_functions(case.start, **given), solver)

            def other(theirs: Any = theirs, found: Any = found) -> None:
                found["theirs"] = theirs()

            times = side_by_side([(ours, other)], rounds=3 if case.n < 500 else 1)
            gap = case.objective(found["theirs"].x) / found["ours"].objective - 1
            note = f"{found['ours'].status}; the peer's objective is {gap:+.0e} from ours"
            yield Row(
                f"Dense, {case.n:,} parameters, `{solver}`", f"SciPy {name}, the same derivatives", *times, 1.5, note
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

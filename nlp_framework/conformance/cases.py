"""Easy problems whose solution is known by construction, as formulas and as callables that log every point.

The residuals are r = u + (sqrt(1 + u^2) - 1) / 8 + offset with u = MIXING (x - SOLUTION), so at SOLUTION the gradient
of their squares is 2 MIXING' offset. The offset makes that a combination of the active constraints' normals, with
multipliers of the right signs. The Hessian's eigenvalues lie between 1 and 6, so even a fixed step of 0.1 converges.
"""

from collections.abc import Callable, Collection, Sequence
from types import SimpleNamespace
from typing import Any

import numpy as np

from nlp_framework.problem.problem import Problem

INF = np.inf
SOLUTION = np.array([1.0, 0.5, -1.5, 2.0, -0.75])
START = np.array([1.75, 1.25, -0.75, 1.5, -0.25])
MIXING = np.vstack([np.eye(5) + 0.2 * np.eye(5, k=1) - 0.1 * np.eye(5, k=-2), np.full(5, 0.25)])

# At SOLUTION the first lower bound is active. Of the rows of each kind, one is active, one slack and one an equality.
LOWER, UPPER = np.array([1.0, -1.0, -INF, -INF, -INF]), np.array([3.0, INF, 0.0, INF, INF])
ROWS = np.array([[0.0, 1.0, 1.0, 0.0, 0.0], [1.0, 0.0, 0.0, 0.0, 1.0], [0.0, 0.0, 1.0, 1.0, 0.0]])
ROW_LOWER, ROW_UPPER = np.array([-INF, -4.0, 0.5]), np.array([-1.0, 4.0, 0.5])
CURVES = ("x[4]^2 + x[5]^2 <= 4.5625", "x[1] * x[4] >= -3", "x[2] - x[5]^2 / 4 == 0.359375")
CURVE_LOWER, CURVE_UPPER = np.array([-INF, -3.0, 0.359375]), np.array([4.5625, INF, 0.359375])

Hook = Callable[[str, np.ndarray], bool | None]
"""Told of each call: "value" or "derivative", and the point. If it returns True, the call gives NaN."""


def curves(x: np.ndarray) -> np.ndarray:
    return np.array([x[3] ** 2 + x[4] ** 2, x[0] * x[3], x[1] - x[4] ** 2 / 4])


def _curve_jacobian(x: np.ndarray) -> np.ndarray:
    return np.array([[0, 0, 0, 2 * x[3], 2 * x[4]], [x[3], 0, 0, x[0], 0], [0, 1, 0, 0, -x[4] / 2]])


class Case:
    """One problem with these kinds of constraint. Its objective is declared a sum of squares only if asked."""

    def __init__(self, kinds: Collection[str] = (), least_squares: bool = False) -> None:
        self.kinds, self.least_squares = kinds, least_squares
        self.start = START.copy()
        self.lower: np.ndarray
        self.upper: np.ndarray
        self.lower, self.upper = (LOWER.copy(), UPPER.copy()) if "bounds" in kinds else np.outer([-1, 1], [INF] * 5)
        self.calls: list[tuple[str, np.ndarray]] = []
        normals = {
            "bounds": np.eye(5)[0],
            "linear": -0.5 * ROWS[0] + 0.25 * ROWS[2],
            "nonlinear": np.array([-0.125, 0, 0.25]) @ _curve_jacobian(SOLUTION),
        }
        gradient = sum((normals[kind] for kind in kinds), np.zeros(5))
        self.offset = np.append(np.linalg.solve(MIXING[:5].T, gradient / 2 - 0.5 * MIXING[5]), 0.5)

    def residuals(self, x: np.ndarray) -> np.ndarray:
        u = MIXING @ (x - SOLUTION)
        return u + (np.hypot(1, u) - 1) / 8 + self.offset

    def jacobian(self, x: np.ndarray) -> np.ndarray:
        u = MIXING @ (x - SOLUTION)
        return (1 + u / np.hypot(1, u) / 8)[:, None] * MIXING

    def as_callables(self, hook: Hook | None = None) -> Problem:
        """Each call is appended to `calls`."""

        def watched(order: str, function: Callable[[np.ndarray], Any]) -> Callable[[np.ndarray], Any]:
            def call(x: np.ndarray) -> Any:
                self.calls.append((order, x.copy()))
                with np.errstate(all="ignore"):
                    return function(x) * (np.nan if hook and hook(order, x) else 1.0)

            return call

        parts: dict[str, Any] = {"constraints": [], "bounds": SimpleNamespace(lb=self.lower, ub=self.upper)}
        if self.least_squares:
            parts["residuals"] = watched("value", self.residuals)
            parts["jacobian"] = watched("derivative", self.jacobian)
        else:
            parts["objective"] = watched("value", lambda x: np.sum(self.residuals(x) ** 2))
            parts["gradient"] = watched("derivative", lambda x: 2 * self.residuals(x) @ self.jacobian(x))
        if "linear" in self.kinds:
            parts["constraints"].append(SimpleNamespace(A=ROWS, lb=ROW_LOWER, ub=ROW_UPPER))
        if "nonlinear" in self.kinds:
            fun, jac = watched("value", curves), watched("derivative", _curve_jacobian)
            parts["constraints"].append(SimpleNamespace(fun=fun, jac=jac, hess=None, lb=CURVE_LOWER, ub=CURVE_UPPER))
        return Problem.from_functions(self.start, name="conformance", **parts)

    def as_formulas(self) -> Problem:
        """A compiled solver runs this form without the GIL."""
        return Problem.from_dict(self.content())

    def content(self) -> dict[str, Any]:
        define = {f"u{i}": f"{_sum(row)} - ({float(row @ SOLUTION)})" for i, row in enumerate(MIXING)}
        residuals = [f"u{i} + (sqrt(1 + u{i}^2) - 1) / 8 + ({offset})" for i, offset in enumerate(self.offset.tolist())]
        constraints = list(CURVES) if "nonlinear" in self.kinds else []
        if "linear" in self.kinds:
            constraints += _limited([_sum(row) for row in ROWS], ROW_LOWER, ROW_UPPER)
        constraints += _limited([f"x[{j}]" for j in range(1, 6)], self.lower, self.upper)
        content = {"name": "conformance", "parameters": {"x": {"size": 5, "start": self.start.tolist()}}}
        objective = {"residuals": residuals} if self.least_squares else {"minimize": _squares(residuals)}
        return {**content, "define": define, **objective, **({"constraints": constraints} if constraints else {})}


def _sum(row: np.ndarray) -> str:
    return " + ".join(f"({weight}) * x[{j}]" for j, weight in enumerate(row.tolist(), 1) if weight)


def _squares(terms: Sequence[str]) -> str:
    return " + ".join(f"({term})^2" for term in terms)


def _limited(terms: Sequence[str], lower: np.ndarray, upper: np.ndarray) -> list[str]:
    return [
        f"{term} == {low}" if low == high else f"{low} <= " * (low > -INF) + term + f" <= {high}" * (high < INF)
        for term, low, high in zip(terms, lower.tolist(), upper.tolist(), strict=True)
        if low > -INF or high < INF
    ]

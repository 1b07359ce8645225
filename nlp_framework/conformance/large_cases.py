"""Large sparse problems whose solution is known: a chain of copies of a small case, each from a start of its own.

The parameters are five vectors with an element for each copy. A further residual ties each copy to the next, and is
zero at the solution.
"""

import re
from collections.abc import Callable, Collection
from types import SimpleNamespace
from typing import Any

import numpy as np

from nlp_framework.conformance.cases import (
    CURVE_LOWER,
    CURVE_UPPER,
    MIXING,
    ROW_LOWER,
    ROW_UPPER,
    ROWS,
    SOLUTION,
    START,
    Case,
    curves,
)
from nlp_framework.problem.problem import Problem

_TIE = 0.25
_SPREAD = 0.125  # of the starts


class Chain:
    def __init__(self, copies: int, kinds: Collection[str] = (), least_squares: bool = False) -> None:
        from scipy import sparse

        self.copies, self.kinds, self.least_squares = copies, kinds, least_squares
        self._case, self._sparse = Case(kinds, least_squares), sparse
        self.solution = np.repeat(SOLUTION, copies)
        self.start = (START[:, None] + _SPREAD * np.sin(np.arange(1, copies + 1))).ravel()
        self._mixing, self._offset = self._for_each(MIXING), np.repeat(self._case.offset, copies)
        self._ties = _TIE * (sparse.eye(copies - 1, 5 * copies) - sparse.eye(copies - 1, 5 * copies, k=1)).tocsr()

    def _for_each(self, matrix: np.ndarray) -> Any:
        return self._sparse.kron(self._sparse.csr_array(matrix), self._sparse.identity(self.copies), "csr")

    def residuals(self, x: np.ndarray) -> np.ndarray:
        u = self._mixing @ (x - self.solution)
        return np.append(u + (np.hypot(1, u) - 1) / 8 + self._offset, self._ties @ x)

    def gradient(self, x: np.ndarray) -> np.ndarray:
        u, r = self._mixing @ (x - self.solution), self.residuals(x)
        return 2 * ((r[: len(u)] * (1 + u / np.hypot(1, u) / 8)) @ self._mixing + r[len(u) :] @ self._ties)

    def jacobian(self, x: np.ndarray) -> Any:
        u = self._mixing @ (x - self.solution)
        return self._sparse.vstack([self._sparse.diags(1 + u / np.hypot(1, u) / 8) @ self._mixing, self._ties], "csr")

    def hessian(self, x: np.ndarray) -> Any:
        u = self._mixing @ (x - self.solution)
        bends = (1 + u / np.hypot(1, u) / 8) ** 2 + self.residuals(x)[: len(u)] / np.hypot(1, u) ** 3 / 8
        return 2 * (self._mixing.T @ self._sparse.diags(bends) @ self._mixing + self._ties.T @ self._ties)

    def _blocks(self, rows: int, entries: dict[tuple[int, int], Any]) -> Any:
        """A matrix of diagonal blocks, by their places in one copy."""
        i, j = np.array(list(entries)).T[:, :, None] * self.copies + np.arange(self.copies)
        values = np.concatenate([np.broadcast_to(value, self.copies) for value in entries.values()])
        return self._sparse.coo_array((values, (i.ravel(), j.ravel())), (rows * self.copies, 5 * self.copies))

    def _curve_jacobian(self, x: np.ndarray) -> Any:
        a, _, _, d, e = x.reshape(5, -1)
        return self._blocks(3, {(0, 3): 2 * d, (0, 4): 2 * e, (1, 0): d, (1, 3): a, (2, 1): 1.0, (2, 4): -e / 2})

    def _curve_hessian(self, _: np.ndarray, weights: np.ndarray) -> Any:
        circle, product, parabola = weights.reshape(3, -1)
        return self._blocks(
            5, {(3, 3): 2 * circle, (4, 4): 2 * circle - parabola / 2, (0, 3): product, (3, 0): product}
        )

    def as_callables(self, hessians: Callable[[Any], Any] | None = lambda matrix: matrix) -> Problem:
        """Each Hessian passes through `hessians`. With None, none is given."""

        def limits(lower: np.ndarray, upper: np.ndarray, **more: Any) -> SimpleNamespace:
            return SimpleNamespace(lb=np.repeat(lower, self.copies), ub=np.repeat(upper, self.copies), **more)

        parts: dict[str, Any] = {"constraints": [], "bounds": limits(self._case.lower, self._case.upper)}
        if self.least_squares:
            parts |= {"residuals": self.residuals, "jacobian": self.jacobian}
        else:
            parts |= {"objective": lambda x: np.sum(self.residuals(x) ** 2), "gradient": self.gradient}
        parts["hessian"] = hessians and (lambda x: hessians(self.hessian(x)))
        if "linear" in self.kinds:
            parts["constraints"].append(limits(ROW_LOWER, ROW_UPPER, A=self._for_each(ROWS)))
        if "nonlinear" in self.kinds:
            curved = limits(CURVE_LOWER, CURVE_UPPER, fun=lambda x: curves(x.reshape(5, -1)).ravel())
            curved.jac, curved.hess = self._curve_jacobian, None
            if hessians:
                curved.hess = lambda x, weights: hessians(self._curve_hessian(x, weights))
            parts["constraints"].append(curved)
        return Problem.from_functions(self.start, name="conformance", **parts)

    def as_formulas(self) -> Problem:
        def in_copy(text: str) -> str:
            return re.sub(r"\b(u\d)\b", r"\1[k]", re.sub(r"x\[(\d)\]", r"x\1[k]", text))

        small, each = self._case.content(), " for k in 1..n"
        content: dict[str, Any] = {"name": "conformance", "constants": {"n": self.copies}}
        content["parameters"] = {
            f"x{j}": {"size": "n", "start": f"{start} + {_SPREAD} * sin(i)"} for j, start in enumerate(START, 1)
        }
        content["define"] = {in_copy(name): in_copy(text) + each for name, text in small["define"].items()}
        tie = f"{_TIE} * (x1[k] - x1[k+1])"
        if self.least_squares:
            content["residuals"] = [*(in_copy(text) + each for text in small["residuals"]), f"{tie}{each}-1"]
        else:
            content["minimize"] = f"sum({in_copy(small['minimize'])}{each}) + sum(({tie})^2{each}-1)"
        if "constraints" in small:
            content["constraints"] = [in_copy(text) + each for text in small["constraints"]]
        return Problem.from_dict(content)

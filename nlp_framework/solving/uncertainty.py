"""The standard errors of any sum of squares, each computed when it is asked for."""

from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from math import nan, sqrt
from typing import Any

import numpy as np

from nlp_framework.errors import ProblemError, UnsupportedProblem, suggestion
from nlp_framework.linalg.covariance import EXACT, Spread, lengths
from nlp_framework.linalg.sparse_covariance import NO_ENTRIES, Entries, ShiftedSystem
from nlp_framework.solving import reasons as why
from nlp_framework.solving.jacobians import jacobians_at

DIFFERENCED = 1e-8
"""What `EXACT` is for a Jacobian from central differences, which have about ten digits."""


class NoStandardErrors(ProblemError, AttributeError):
    """It is an AttributeError too, so that `hasattr` tells whether a result has them."""


class _Dense:
    def __init__(self, spread: Spread, reasons: dict[int, str], rows: int) -> None:
        self.spread, self.reasons, self.freedom = spread, reasons, rows - spread.rank

    def root(self, j: int) -> np.ndarray | str:
        """The parameter's row of a root of the covariance, for a residual variance of 1; or why it has none."""
        return self.reasons.get(j) or self.spread.root[j]


class _Sparse:
    """The same from sparse factors. Active constraints need one of their own, and the equalities among them another."""

    def __init__(self, problem: Any, jacobian: Entries, normals: Entries, active: np.ndarray, least: float) -> None:
        n = self.n = problem.n
        self.free, self.at_bound, self.least = problem.lower < problem.upper, active[:n], least
        moving, rows = self.free & ~self.at_bound, np.ones(jacobian.rows, bool)
        sizes = jacobian.part(rows, self.free).column_lengths(n)
        # A parameter that is in no residual takes its unit from the constraints.
        sizes = np.where(sizes > 0, sizes, _implied_sizes(normals.part(active[n:], self.free), sizes))
        self.units = 1 / sizes
        self.equal_rows = normals.part(active[n:] & (problem.constraint_lower == problem.constraint_upper), self.free)
        tight = normals.part(active[n:], moving).scaled(self.units).normalised()
        self.system = ShiftedSystem(n, jacobian.part(rows, moving).scaled(self.units), tight, least)
        self.constraints = ShiftedSystem(n, tight, NO_ENTRIES, least) if tight.rows else None
        self.freedom = jacobian.rows - self.system.rank + (self.constraints.rank if self.constraints else 0)

    @cached_property
    def equalities(self) -> ShiftedSystem:
        return ShiftedSystem(self.n, self.equal_rows.scaled(self.units).normalised(), NO_ENTRIES, self.least)

    def root(self, j: int) -> np.ndarray | str:
        if not self.free[j]:
            return why.FIXED
        if self.at_bound[j] or (self.constraints and self.constraints.root(j) is not None):
            if self.equal_rows.rows and self.equalities.root(j) is not None:
                return why.FIXED
            return why.AT_BOUND if self.at_bound[j] else why.PINNED
        root = self.system.root(j)
        return why.UNIDENTIFIABLE if root is None else self.units[j] * root


def _implied_sizes(normals: Entries, sizes: np.ndarray) -> np.ndarray:
    """The lengths of the columns, once each row has length 1 over the parameters that have a size."""
    weights = normals.part(np.ones(normals.rows, bool), sizes > 0).scaled(1 / np.where(sizes > 0, sizes, 1))
    known = np.bincount(weights.row, abs(weights.value), normals.rows)
    whole = np.bincount(normals.row, abs(normals.value), normals.rows)
    scaled = normals._replace(value=normals.value / np.where(known > 0, known, whole)[normals.row])
    implied = scaled.column_lengths(len(sizes))
    return np.where(implied > 0, implied, 1.0)


class StandardErrors(Mapping[str, float]):
    """By name: 0 for a fixed parameter, and NaN where an error would mislead. `note` says why."""

    def __init__(self, outcome: Any, success: bool) -> None:
        if outcome is None:
            raise NoStandardErrors(
                "A saved result has no standard errors, since it does not hold its problem. Solve again from its x."
            )
        if not outcome.problem.least_squares:
            raise NoStandardErrors(
                f"'{outcome.problem.name}' has no standard errors, since its objective is not a sum of squares. "
                "Write it as `residuals`."
            )
        self._outcome, self._problem, self._success = outcome, outcome.problem, success
        self._found: dict[str, tuple[float, str | None]] = {}

    def __getitem__(self, name: str) -> float:
        return self._entry(name)[0]

    def __iter__(self) -> Iterator[str]:
        return iter(self._problem.names)

    def __len__(self) -> int:
        return self._problem.n

    def __contains__(self, name: object) -> bool:
        return name in self._positions

    def __repr__(self) -> str:
        shown = "".join(f", {name}={error:.6g}" for name, (error, _) in list(self._found.items())[:8])
        return f"<StandardErrors of {len(self):,} parameters, computed when they are read{shown}>"

    def note(self, name: str) -> str | None:
        """The reason, if that parameter has no ordinary standard error."""
        return self._entry(name)[1]

    @property
    def degrees_of_freedom(self) -> int | None:
        """The residuals, less the rank of their Jacobian on the null space of the active constraints, if it has one."""
        return None if self._analysis is None else self._analysis.freedom

    def _covariance(self, names: Iterable[str]) -> np.ndarray:
        roots = [self._root(j) for j in positions_of(names, self._positions)]
        width = max([len(root) for root in roots if not isinstance(root, str)], default=0)
        matrix = np.zeros((len(roots), max(width, 1)))
        for row, root in zip(matrix, roots, strict=True):
            row[:] = _in_place_of(root) if isinstance(root, str) else root
        with np.errstate(over="ignore"):
            return matrix @ matrix.T

    def _entry(self, name: str) -> tuple[float, str | None]:
        if name not in self._found:
            root = self._root(self._positions[name])
            self._found[name] = (_in_place_of(root), root) if isinstance(root, str) else (float(lengths(root, 0)), None)
        return self._found[name]

    def _root(self, j: int) -> np.ndarray | str:
        if self._problem.lower[j] == self._problem.upper[j]:
            return why.FIXED
        if self._analysis is None:
            return why.NO_JACOBIAN if self._success else why.NO_SOLUTION
        root, freedom = self._analysis.root(j), self._analysis.freedom
        if isinstance(root, str):
            return root if freedom >= 1 or root in (why.FIXED, why.UNIDENTIFIABLE) else why.NO_FREEDOM
        if freedom < 1:
            return why.NO_FREEDOM
        return why.AT_KINK if self._outcome.at_kink else sqrt(self._outcome.objective / freedom) * root

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {name: j for j, name in enumerate(self._problem.names)}

    @cached_property
    def _analysis(self) -> _Dense | _Sparse | None:
        if not self._success:
            return None
        problem, x, active = self._problem, self._outcome.x(), self._outcome.constraints()[2] != 0
        least = DIFFERENCED if problem.shape.gradient == "differences" else EXACT
        if problem.shape.sparse_jacobian:
            jacobians = jacobians_at(problem, x)
            return None if jacobians is None else _Sparse(problem, *jacobians, active, least)
        reasons: dict[int, str] = {}
        try:
            spread = why.analyse(problem, x, problem._factor(x)[:-1, :-1], active, reasons, least)
        except UnsupportedProblem:
            return None
        return None if spread is None else _Dense(spread, reasons, len(problem.residuals(x)))


def _in_place_of(reason: str) -> float:
    return 0.0 if reason == why.FIXED else nan


def positions_of(names: Iterable[str], positions: Mapping[str, int]) -> list[int]:
    if isinstance(names, str) or not isinstance(names, Iterable):
        raise ProblemError(f"covariance_of takes a list of parameters' names, not {names!r:.60}.")
    names = list(names)
    for name in names:
        if not isinstance(name, str) or name not in positions:
            raise ProblemError(f"There is no parameter {name!r:.60}.{suggestion(name, positions)}")
    return [positions[name] for name in names]

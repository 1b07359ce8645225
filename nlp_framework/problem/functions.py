"""Problems made of Python callables, with SciPy's classes for bounds and constraints."""

from collections.abc import Callable, Mapping
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from nlp_framework import limits
from nlp_framework.errors import ProblemError
from nlp_framework.problem.callables import CallableEvaluator
from nlp_framework.problem.problem import Constraint, Problem, Start, by_label, frozen, real_array
from nlp_framework.problem.shape import Shape, Source

Function = Callable[..., Any]

_SESSIONS: dict[Any, Any] = {}


class Part(NamedTuple):
    """One callable and its derivatives. The evaluator reads these by position."""

    function: Function
    derivative: Function | None
    hessian: Function | None
    size: int
    name: str
    derivative_name: str


@lru_cache(maxsize=16)
def _defaults(n: int) -> tuple[tuple[str, ...], np.ndarray, np.ndarray]:
    return tuple(f"x[{j}]" for j in range(1, n + 1)), frozen(np.full(n, -np.inf)), frozen(np.full(n, np.inf))


def _source(given: bool) -> Source:
    return "callables" if given else "differences"


@lru_cache(maxsize=64)
def _plain_shape(n: int, least_squares: bool, gradient: bool, hessian: bool) -> Shape:
    return Shape(n, least_squares, False, 0, 0, 0, _source(gradient), _source(hessian))


class FunctionProblem(Problem):
    def __init__(
        self,
        start: Start,
        objective: Function | None,
        gradient: Function | None,
        hessian: Function | None,
        residuals: Function | None,
        jacobian: Function | None,
        bounds: Any,
        constraints: Any,
        name: str,
        reference: Mapping[str, Any] | None,
    ) -> None:
        given = {"objective": objective, "gradient": gradient, "hessian": hessian}
        for role, function in (given | {"residuals": residuals, "jacobian": jacobian}).items():
            if function is not None and not callable(function):
                raise ProblemError(f"'{role}' must be a callable, not {function!r:.60}.")
        if objective is not None and residuals is None and jacobian is None:
            self._parts = [Part(objective, gradient, hessian, 1, "objective", "gradient")]
        elif residuals is not None and objective is None and gradient is None:
            self._parts = [Part(residuals, jacobian, hessian, 0, "residuals", "jacobian")]
        else:
            raise ProblemError("Give either 'objective' (with 'gradient') or 'residuals' (with 'jacobian').")
        self.name, self.least_squares = str(name), residuals is not None
        self._read_start(start)
        if bounds is not None:
            self.lower, self.upper = read_bounds(bounds, self.names)
        if not isinstance(constraints, list | tuple):
            constraints = [] if constraints is None else [constraints]
        if constraints:
            self._read_constraints(constraints)
        if bounds is None and not self.constraint_names and len(self._parts) == 1:
            first = gradient is not None or jacobian is not None
            self._shape = _plain_shape(len(self.names), self.least_squares, first, hessian is not None)
            self._family = _SESSIONS, self._shape
        if reference is not None:
            from nlp_framework.problem.reference import plain_reference

            self.reference = plain_reference(reference, self.names)

    def _read_start(self, start: Any) -> None:
        named = type(start) is not np.ndarray and isinstance(start := by_label(start), Mapping)
        try:
            self.start = np.atleast_1d(real_array(list(start.values()) if named else start))
        except (TypeError, ValueError, OverflowError):
            raise ProblemError(f"The start must be numbers, by name or in order, not {start!r:.80}.") from None
        if self.start.ndim != 1 or not self.start.size:
            raise ProblemError(f"The start must be a vector of parameters, but has shape {self.start.shape}.")
        self.start.setflags(write=False)
        self.names, self.lower, self.upper = _defaults(self.start.size)
        if named:
            self.names = tuple(map(str, start))
        if not abs(sum(self.start.tolist())) < np.inf:
            self._vector(self.start)

    def _read_constraints(self, constraints: Any) -> None:
        x = np.clip(self.start, self.lower, self.upper)
        matrices, linear, nonlinear = [], [], []
        for number, constraint in enumerate(constraints, 1):
            name = f"constraint {number}"
            if all(hasattr(constraint, field) for field in ("A", "lb", "ub")):
                matrices.append(_matrix(constraint.A, self.n, name))
                linear += _rows(name, constraint.lb, constraint.ub, len(matrices[-1]))
                continue
            function, jacobian, hessian, lower, upper = _nonlinear(constraint, name)
            size = max(_count(lower), _count(upper))
            size = size if size > 1 else _count(function(x.copy()))
            if size:
                self._parts.append(Part(function, jacobian, hessian, size, name, f"{name}'s jac"))
                nonlinear += _rows(name, lower, upper, size)
        rows = linear + nonlinear
        if matrices:
            self.linear_matrix = frozen(np.vstack(matrices))
        self._written = tuple(Constraint(name, self.n + i, low, high) for i, (name, low, high) in enumerate(rows))
        self.constraint_names = tuple(row[0] for row in rows)
        self.constraint_lower, self.constraint_upper = (
            frozen([row[1] for row in rows]),
            frozen([row[2] for row in rows]),
        )

    def _measure(self) -> Shape:
        gradient = all(part.derivative is not None for part in self._parts)
        hessian = all(part.hessian is not None for part in self._parts)
        nonzeros = self.n * sum(part.size for part in self._parts[1:])
        return self._shape_with(nonzeros, _source(gradient), _source(hessian))

    def _evaluator(self) -> CallableEvaluator:
        return CallableEvaluator(len(self.names), self._parts, self.least_squares)

    def _explain_undefined(self, x: np.ndarray) -> str:
        first = self._parts[0]
        checks = [(first.name, self.residuals if self.least_squares else self.objective)]
        checks += [("constraints", self.constraints)]
        checks += [(first.derivative_name, self.jacobian if self.least_squares else self.gradient)]
        for name, function in [*checks, ("constraints' Jacobian", self.constraint_jacobian)]:
            values = np.asarray(function(x))
            for place in np.argwhere(~np.isfinite(np.atleast_1d(values)))[:1]:
                where = ", ".join(f"{axis} {k + 1}" for axis, k in zip(("row", "column"), place, strict=False))
                found = f"{where} of the {name} is {values[tuple(place)]}" if values.ndim else f"the {name} is {values}"
                return f"'{self.name}' cannot be evaluated at the start: {found}. Choose another start."
        return f"'{self.name}' cannot be evaluated at the start: the sum of squares overflows. Choose another start."

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in self.__dict__.items() if name not in ("_sessions", "_family")}


def read_bounds(bounds: Any, names: tuple[str, ...]) -> tuple[np.ndarray, np.ndarray]:
    """From SciPy's `Bounds`, or a (lower, upper) pair for each parameter, in which None is no bound."""
    try:
        if hasattr(bounds, "lb"):
            sides = [bounds.lb, bounds.ub]
        else:
            pairs = [(-np.inf if low is None else low, np.inf if high is None else high) for low, high in bounds]
            sides = list(np.reshape(pairs, (len(names), 2)).T)
        lower, upper = (frozen(np.broadcast_to(real_array(side), len(names))) for side in sides)
    except (TypeError, ValueError):
        raise ProblemError(
            f"'bounds' must be a scipy.optimize.Bounds or (lower, upper) pairs, for {len(names)} parameters."
        ) from None
    check_bounds(lower, upper, names)
    return lower, upper


def check_bounds(lower: np.ndarray, upper: np.ndarray, names: tuple[str, ...]) -> None:
    for j in np.flatnonzero(~((lower <= upper) & (lower < np.inf) & (upper > -np.inf)))[:1]:
        raise ProblemError(f"'{names[j]}' has the lower bound {lower[j]:g} and the upper bound {upper[j]:g}.")


def _count(values: Any) -> int:
    try:
        return np.size(values)
    except ValueError:
        return len(values)  # ragged: reading the values will say so


def _matrix(matrix: Any, n: int, name: str) -> np.ndarray:
    if hasattr(matrix, "toarray"):
        if matrix.shape[0] * matrix.shape[-1] > limits.MATRIX_ENTRIES:
            raise ProblemError(f"The matrix of {name} has more than the limit of {limits.MATRIX_ENTRIES:,} entries.")
        matrix = matrix.toarray()
    try:
        rows = np.atleast_2d(np.asarray(matrix, dtype=float))
    except (TypeError, ValueError):
        raise ProblemError(f"The matrix of {name} must be numbers, not {matrix!r:.60}.") from None
    if rows.shape[1:] != (n,) or not np.isfinite(rows).all():
        raise ProblemError(f"The matrix of {name} must be finite and have {n} columns, but has shape {rows.shape}.")
    return rows


def _rows(name: str, lower: Any, upper: Any, size: int) -> list[tuple[str, float, float]]:
    names = (name,) if size == 1 else tuple(f"{name}[{i}]" for i in range(1, size + 1))
    try:
        low, high = (np.broadcast_to(real_array(side), size) for side in (lower, upper))
    except (TypeError, ValueError):
        raise ProblemError(f"The limits of {name} must be numbers, one or {size} on each side.") from None
    check_bounds(low, high, names)
    return list(zip(names, low.tolist(), high.tolist(), strict=True))


def _call_with(function: Function, extra: tuple[Any, ...], x: np.ndarray) -> Any:
    return function(x, *extra)


def _nonlinear(constraint: Any, name: str) -> tuple[Function, Function | None, Function | None, Any, Any]:
    if isinstance(constraint, Mapping):
        kind, function, jacobian = str(constraint.get("type")).lower(), constraint.get("fun"), constraint.get("jac")
        if kind not in ("eq", "ineq") or not callable(function):
            raise ProblemError(f"As a mapping, {name} needs the 'type' 'eq' or 'ineq', and a callable 'fun'.")
        extra = constraint.get("args", ())
        extra = tuple(extra) if isinstance(extra, list | tuple) else (extra,)
        jacobian = partial(_call_with, jacobian, extra) if callable(jacobian) else None
        return partial(_call_with, function, extra), jacobian, None, 0.0, 0.0 if kind == "eq" else np.inf
    if not all(hasattr(constraint, field) for field in ("fun", "jac", "hess")) or not callable(constraint.fun):
        raise ProblemError(f"{name} must be a LinearConstraint or a NonlinearConstraint, not {constraint!r:.60}.")
    jacobian, hessian = (given if callable(given) else None for given in (constraint.jac, constraint.hess))
    return constraint.fun, jacobian, hessian, constraint.lb, constraint.ub

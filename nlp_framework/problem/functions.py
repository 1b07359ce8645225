"""From Python callables to a problem's definition, with SciPy's classes for bounds and constraints."""

from collections.abc import Callable, Mapping
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from nlp_framework.core.triplets import is_sparse_matrix, triplets
from nlp_framework.errors import ProblemError
from nlp_framework.linalg.sparse import Pattern, pattern_of
from nlp_framework.problem.callables import CallableEvaluator
from nlp_framework.problem.definition import Constraint, Definition, LinearRows
from nlp_framework.problem.layout import Layout
from nlp_framework.problem.shape import LEAST_SPARSE, Shape, is_sparse, source_of
from nlp_framework.problem.sparse_callables import SparseCallableEvaluator
from nlp_framework.problem.survey import Survey
from nlp_framework.problem.values import Start, by_label, frozen, real_array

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
    pattern: Pattern | None = None
    """Of the Jacobian, if it is stated."""


@lru_cache(maxsize=16)
def _defaults(n: int) -> tuple[tuple[str, ...], np.ndarray, np.ndarray]:
    return tuple(f"x[{j}]" for j in range(1, n + 1)), frozen(np.full(n, -np.inf)), frozen(np.full(n, np.inf))


@lru_cache(maxsize=64)
def _plain_shape(n: int, least_squares: bool, gradient: bool, hessian: bool) -> Shape:
    shape = Shape(n, least_squares, False, 0, 0, 0, source_of(gradient), source_of(hessian))
    return shape._replace(sparse_jacobian=not least_squares and is_sparse(0, 0, n))


def may_be_sparse(parts: list[Part], n: int) -> bool:
    """Whether the callables are worth a survey. With few parameters only a stated pattern makes them so."""
    for part in parts:
        if part.pattern is not None:
            return True
        if n >= LEAST_SPARSE and (part.hessian is not None or (part.derivative and part.name != "objective")):
            return True
    return False


def read_functions(
    problem: Definition,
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
    jacobian_pattern: Any = None,
) -> None:
    given = {"objective": objective, "gradient": gradient, "hessian": hessian}
    for role, function in (given | {"residuals": residuals, "jacobian": jacobian}).items():
        if function is not None and not callable(function):
            raise ProblemError(f"'{role}' must be a callable, not {function!r:.60}.")
    if objective is not None and residuals is None and jacobian is None:
        problem._parts = [Part(objective, gradient, hessian, 1, "objective", "gradient")]
    elif residuals is not None and objective is None and gradient is None:
        problem._parts = [Part(residuals, jacobian, hessian, 0, "residuals", "jacobian")]
    else:
        raise ProblemError("Give either 'objective' (with 'gradient') or 'residuals' (with 'jacobian').")
    problem.name, problem.least_squares = str(name), residuals is not None
    _read_start(problem, start)
    if jacobian_pattern is not None:
        if residuals is None:
            raise ProblemError(
                "'jacobian_pattern' goes with 'residuals'. A NonlinearConstraint takes 'finite_diff_jac_sparsity'."
            )
        pattern = _pattern(jacobian_pattern, problem.n, "'jacobian_pattern'")
        problem._parts[0] = problem._parts[0]._replace(pattern=pattern)
    if bounds is not None:
        problem.lower, problem.upper = read_bounds(bounds, problem.names)
    if not isinstance(constraints, list | tuple):
        constraints = [] if constraints is None else [constraints]
    if constraints:
        _read_constraints(problem, constraints)
    surveyed = may_be_sparse(problem._parts, len(problem.names))
    if bounds is None and not problem.constraint_names and len(problem._parts) == 1 and not surveyed:
        first = gradient is not None or jacobian is not None
        problem._shape = _plain_shape(len(problem.names), problem.least_squares, first, hessian is not None)
        problem._family = _SESSIONS, problem._shape
    if reference is not None:
        from nlp_framework.problem.reference import plain_reference

        problem.reference = plain_reference(reference, problem.names)


def _read_start(problem: Definition, start: Any) -> None:
    named = type(start) is not np.ndarray and isinstance(start := by_label(start), Mapping)
    try:
        problem.start = np.atleast_1d(real_array(list(start.values()) if named else start))
    except (TypeError, ValueError, OverflowError):
        raise ProblemError(f"The start must be numbers, by name or in order, not {start!r:.80}.") from None
    if problem.start.ndim != 1 or not problem.start.size:
        raise ProblemError(f"The start must be a vector of parameters, but has shape {problem.start.shape}.")
    problem.start.setflags(write=False)
    problem.names, problem.lower, problem.upper = _defaults(problem.start.size)
    if named:
        problem.names = tuple(map(str, start))
    if not abs(sum(problem.start.tolist())) < np.inf:
        problem._vector(problem.start)


def _read_constraints(problem: Definition, constraints: Any) -> None:
    x = np.clip(problem.start, problem.lower, problem.upper)
    linear: list[tuple[str, float, float]] = []
    matrices, nonlinear = [], []
    for number, constraint in enumerate(constraints, 1):
        name = f"constraint {number}"
        if all(hasattr(constraint, field) for field in ("A", "lb", "ub")):
            count, (i, j, values) = _matrix(constraint.A, problem.n, f"The matrix of {name}")
            matrices.append((i[values != 0] + len(linear), j[values != 0], values[values != 0]))
            linear += _rows(name, constraint.lb, constraint.ub, count)
            continue
        function, jacobian, hessian, lower, upper = _nonlinear(constraint, name)
        size = max(_count(lower), _count(upper))
        try:
            size = size if size > 1 else _count(function(x.copy()))
        except problem._undefined_on as error:
            raise ProblemError(f"The size of {name} is read at the start, where it raised {error!r}.") from None
        if size:
            pattern, label = getattr(constraint, "finite_diff_jac_sparsity", None), f"The sparsity of {name}"
            pattern = None if pattern is None else _pattern(pattern, problem.n, label)
            if pattern is not None and pattern.rows != size:
                raise ProblemError(f"{label} has {pattern.rows} rows, but the constraint has {size}.")
            problem._parts.append(Part(function, jacobian, hessian, size, name, f"{name}'s jac", pattern))
            nonlinear += _rows(name, lower, upper, size)
    rows = linear + nonlinear
    if matrices:
        i, j, values = map(np.concatenate, zip(*matrices, strict=True))
        problem._linear = LinearRows.of(i, j, values, (len(linear), problem.n))
    problem._written = tuple(Constraint(name, problem.n + i, low, high) for i, (name, low, high) in enumerate(rows))
    problem.constraint_names = tuple(row[0] for row in rows)
    problem.constraint_lower, problem.constraint_upper = (
        frozen([row[1] for row in rows]),
        frozen([row[2] for row in rows]),
    )


def layout_of(problem: Definition, known: Layout | None) -> Layout | None:
    if known is not None:
        return known if known.widenings == known.survey.widenings else Layout(known.survey)
    if not may_be_sparse(problem._parts, len(problem.names)):
        return None
    return Layout(Survey(problem._parts, problem.start, problem.lower, problem.upper))


def evaluator_of(problem: Definition, layout: Layout | None) -> CallableEvaluator:
    kind = CallableEvaluator if layout is None else SparseCallableEvaluator
    return kind(len(problem.names), problem._parts, problem.least_squares, problem._undefined_on, None, layout)


def read_exceptions(given: Any) -> tuple[type[Exception], ...]:
    classes = tuple(given) if isinstance(given, list | tuple | set | frozenset) else () if given is None else (given,)
    for kind in classes:
        if not (isinstance(kind, type) and issubclass(kind, Exception)):
            raise ProblemError(f"'undefined_on' takes classes of Exception, such as (ValueError,), not {kind!r:.60}.")
    return classes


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


def _matrix(matrix: Any, n: int, name: str) -> tuple[int, tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """The number of rows, and the triplets."""
    try:
        if not is_sparse_matrix(matrix):
            matrix = np.atleast_2d(np.asarray(matrix.toarray() if hasattr(matrix, "toarray") else matrix, dtype=float))
        shape = (1, *matrix.shape) if matrix.ndim == 1 else matrix.shape
        found = triplets(matrix, *shape) if shape[1:] == (n,) else None
    except (TypeError, ValueError):
        raise ProblemError(f"{name} must be numbers, not {matrix!r:.60}.") from None
    if found is None or not np.isfinite(found[2]).all():
        raise ProblemError(f"{name} must be finite and have {n} columns, but has shape {shape}.")
    return shape[0], found


def _pattern(matrix: Any, n: int, name: str) -> Pattern:
    """What a sparse matrix stores, or where a dense one is not zero."""
    rows, (i, j, _) = _matrix(matrix, n, name)
    return pattern_of(i, j, rows, n)[0]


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

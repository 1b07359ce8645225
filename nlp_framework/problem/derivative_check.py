"""`check_derivatives`: the derivatives that a problem supplies, against differences of its functions.

A large sparse matrix is checked by colours: columns that share no row move together, and only a group that fails is
halved until the columns at fault are found.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from nlp_framework.core.triplets import is_sparse_matrix
from nlp_framework.errors import ProblemError, UnsupportedProblem
from nlp_framework.linalg.sparse import pattern_of
from nlp_framework.problem.colours import colour_columns
from nlp_framework.problem.functions import Part
from nlp_framework.problem.problem import FunctionProblem, Problem
from nlp_framework.problem.shape import LEAST_SPARSE
from nlp_framework.problem.step_ladder import EPSILON, Line
from nlp_framework.problem.survey import read_triplets
from nlp_framework.problem.values import Start, real_array

Function = Callable[[np.ndarray], Any]

_LISTED = 20
_MOST_COLUMNS = 50  # wrong ones that are traced in one sparse matrix: each takes some hundreds of evaluations


class WrongEntry(NamedTuple):
    derivative: str
    """Such as "gradient", "jacobian", "hessian" or "constraint 2's jac"."""
    position: tuple[int, ...]
    """In the array that the callable returns, from 0."""
    description: str
    given: float
    expected: float

    def __str__(self) -> str:
        place = f"{self.derivative}{list(self.position)}, {self.description},"
        return f"{place} is {self.given:.8g}, but differences give {self.expected:.8g}."


@dataclass
class DerivativeReport:
    """True if no entry is wrong."""

    x: np.ndarray
    wrong: list[WrongEntry] = field(default_factory=list)
    checked: list[str] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)
    """A sentence for each thing that could not be checked."""

    def __bool__(self) -> bool:
        return not self.wrong

    def __repr__(self) -> str:
        lines = [str(entry) for entry in self.wrong[:_LISTED]]
        if len(self.wrong) > _LISTED:
            lines.append(f"... and {len(self.wrong) - _LISTED:,} more wrong entries.")
        if not lines:
            names = ", ".join(self.checked)
            lines = [f"No wrong entry in: {names}." if names else "The problem supplies no derivative to check."]
        return "\n".join(lines + self.skipped)


def check_derivatives(problem: Problem, x: Start | None = None) -> DerivativeReport:
    """Check each derivative that the problem supplies, at `x` or the start. No call is made outside the bounds."""
    if not isinstance(problem, Problem):
        raise ProblemError(f"check_derivatives takes a Problem, as Problem.from_functions makes, not {problem!r:.60}.")
    point = problem.start if x is None else problem._vector(x)
    inside = np.clip(point, problem.lower, problem.upper)
    for j in np.flatnonzero(inside != point)[: x is not None]:
        raise ProblemError(f"The point to check has '{problem.names[j]}' at {point[j]:g}, outside its bounds.")
    check = _Check(problem, inside)
    with np.errstate(all="ignore"):
        for k, part in enumerate(_parts(problem)):
            check.part(part, "constraint" if k else "residual" if problem.least_squares else "objective")
    for j in np.flatnonzero(problem.lower == problem.upper)[:_LISTED]:
        check.report.skipped.append(f"Derivatives by '{problem.names[j]}' were not checked, since it is fixed.")
    return check.report


def _parts(problem: Problem) -> list[Part]:
    if isinstance(problem, FunctionProblem):
        return problem._parts
    sparse = problem.shape.sparse_jacobian

    def matrix(name: str, is_sparse: bool) -> Function:
        sign = problem._sign if name == "hessian" else 1
        return lambda x: sign * problem._evaluate(name, x, "sparse" if is_sparse else "dense")

    hessian = matrix("hessian", problem.shape.sparse_hessian)
    parts = [Part(problem.objective, problem.gradient, hessian, 1, "objective", "gradient")]
    if problem.least_squares:
        parts = [Part(problem.residuals, matrix("jacobian", sparse), hessian, 0, "residuals", "jacobian")]
    if size := len(problem.constraint_names):
        slopes = matrix("constraint_jacobian", sparse)
        parts.append(Part(problem.constraints, slopes, None, size, "constraints", "constraints' jac"))
    return parts


class _Check:
    def __init__(self, problem: Problem, x: np.ndarray) -> None:
        self.problem, self.x, self.report = problem, x, DerivativeReport(x)

    def part(self, part: Part, role: str) -> None:
        n, names, (function, derivative, hessian) = len(self.x), self.problem.names, part[:3]
        hessian_name = f"{part.name}'s hess" if role == "constraint" else "hessian"
        if derivative is None:
            if hessian is not None:
                self.report.skipped.append(
                    f"The {hessian_name} was not checked: that needs the {part.derivative_name}."
                )
            return
        size = part.size or _array(function(self.x.copy()), None, part.name).size

        def defined(call: Callable[..., Any], x: np.ndarray, shape: tuple[int, ...], name: str) -> Any:
            try:
                value = call(x)
            except self.problem._undefined_on:
                return np.broadcast_to(np.nan, shape)
            return _array(value, shape, name)

        def values(x: np.ndarray) -> np.ndarray:
            return defined(function, x, (size,), part.name)

        def slopes(x: np.ndarray) -> Any:
            return defined(derivative, x, (size, n), part.derivative_name)

        def label(i: int) -> str:
            return (
                "the objective"
                if role == "objective"
                else f"residual {i + 1}"
                if role == "residual"
                else (part.name if size == 1 else f"{part.name}[{i + 1}]")
            )

        found = [
            WrongEntry(
                part.derivative_name,
                (j,) if role == "objective" else (i, j),
                f"the derivative of {label(i)} by {names[j]}",
                given,
                expected,
            )
            for i, j, given, expected in self.compare(values, slopes(self.x.copy()), part.name)
        ]
        self.report.checked.append(part.derivative_name)
        self.report.wrong += found
        if hessian is None:
            return
        if found:
            self.report.skipped.append(f"The {hessian_name} was not checked: mend the {part.derivative_name} first.")
            return

        def second(rows: range, columns: list[int] | None = None) -> Iterator[tuple[int, int, float, float]]:
            """The wrong entries in the Hessian of these rows. Several are summed, with generic weights."""
            weights = np.zeros(size)
            weights[rows] = np.random.RandomState(0).uniform(1, 2, len(rows)) if len(rows) > 1 else 1

            def gradient(x: np.ndarray) -> np.ndarray:
                if role == "residual":
                    return 2 * values(x.copy()) @ slopes(x)
                matrix = slopes(x)
                return matrix[rows[0]] if isinstance(matrix, np.ndarray) and len(rows) == 1 else weights @ matrix

            given = _array(hessian(self.x.copy(), *([weights] if role == "constraint" else [])), (n, n), hessian_name)
            terms: Any = 0.0
            if role == "residual" or len(rows) > 1:
                terms = (2 * abs(values(self.x.copy())) if role == "residual" else weights) @ abs(slopes(self.x.copy()))
            return self.compare(gradient, given, part.derivative_name, terms, columns)

        def trace(rows: range, columns: list[int] | None) -> Iterator[WrongEntry]:
            """Halve the rows until those at fault are found."""
            wrong = list(second(rows, columns))
            subject = "the sum of squares" if role == "residual" else label(rows[0])
            for i, j, given, expected in wrong if len(rows) == 1 else ():
                description = f"the second derivative of {subject} by {names[i]} and {names[j]}"
                yield WrongEntry(hessian_name, (i, j), description, given, expected)
            if wrong and len(rows) > 1:
                suspects = sorted({j for _, j, _, _ in wrong})
                yield from trace(rows[: len(rows) // 2], suspects)
                yield from trace(rows[len(rows) // 2 :], suspects)

        rows = range(size if role == "constraint" else 1)
        together = is_sparse_matrix(slopes(self.x.copy())) if len(rows) > 1 and n >= LEAST_SPARSE else False
        try:
            for group in [rows] if together else [rows[row : row + 1] for row in rows]:
                self.report.wrong += trace(group, None)
        except UnsupportedProblem as error:
            self.report.skipped.append(f"The {hessian_name} was not checked. {error}")
        else:
            self.report.checked.append(hessian_name)

    def compare(
        self, function: Function, given: Any, name: str, terms: Any = 0.0, columns: list[int] | None = None
    ) -> Iterator[tuple[int, int, float, float]]:
        """Row, column, given and expected value of each wrong entry of the function's Jacobian."""
        x, base, dense = self.x, function(self.x.copy()), isinstance(given, np.ndarray)
        if not np.isfinite(base).all():
            raise ProblemError(f"The {name} callable is not finite at the point to check. Choose another point.")
        sizes = abs(given)
        np.nan_to_num(sizes if dense else sizes.data, copy=False, posinf=0)
        # The rounding error of a value follows the size of its terms, which may be far above its own.
        noise = EPSILON * (abs(base) + terms + sizes @ abs(x))
        lower, upper = self.problem.lower, self.problem.upper
        free = np.flatnonzero(lower < upper) if columns is None else np.array(columns)
        faulty = 0
        for j in free.tolist() if dense else self.suspects(function, given, base, noise, free):
            if faulty == _MOST_COLUMNS and not dense:
                self.report.skipped.append(f"The search stopped at {faulty} wrong columns in the {name}'s derivatives.")
                return
            column = given[:, j] if dense else given[:, [j]].toarray().ravel()
            line = Line(partial(self.with_value, function, j), x[j], lower[j], upper[j], base)
            rows, expected, complete = line.compare(column, noise)
            if not complete:
                self.report.skipped.append(
                    f"Derivatives of the {name} by '{self.problem.names[j]}' were not all checked: it cannot be "
                    "evaluated near the point."
                )
            faulty += bool(len(rows))
            for i, value in zip(rows.tolist(), expected.tolist(), strict=True):
                yield i, j, float(column[i]), value

    def with_value(self, function: Function, j: int, value: float) -> np.ndarray:
        moved = self.x.copy()
        moved[j] = value
        return function(moved)

    def suspects(
        self, function: Function, given: Any, base: np.ndarray, noise: np.ndarray, free: np.ndarray
    ) -> Iterator[int]:
        """The columns that no group's difference clears. An entry that the matrix lacks fails its group too."""
        x, lower, upper = self.x, self.problem.lower, self.problem.upper
        entries = given.tocoo()
        colours = colour_columns(pattern_of(entries.row, entries.col, *given.shape)[0])[free]
        order = np.argsort(colours, kind="stable")
        pending = np.split(free[order], np.flatnonzero(np.diff(colours[order])) + 1)[::-1]
        # Each moves toward its roomier side, by a generic share of its size so that no two errors cancel.
        ahead, behind = np.maximum(upper - x, x - lower), np.minimum(upper - x, x - lower)
        steps = np.minimum(np.where(x == 0, 1, abs(x)), ahead) * np.random.RandomState(0).uniform(0.5, 1, len(x))
        while pending:
            group = pending.pop()
            if len(group) <= 1:
                yield from group.tolist()
                continue
            direction = np.zeros(len(x))
            direction[group] = np.where(upper - x >= x - lower, steps, -steps)[group]

            def along(t: float, direction: np.ndarray = direction) -> np.ndarray:
                return function(np.clip(x + (t - 1) * direction, lower, upper))

            line = Line(along, 1.0, 1 - (behind / steps)[group].min(), 1 + (ahead / steps)[group].min(), base)
            rows, _, complete = line.compare(given[:, group] @ direction[group], noise)
            if len(rows) or not complete:
                pending += np.array_split(group, 2)[::-1]


def _array(value: Any, shape: tuple[int, ...] | None, name: str) -> Any:
    """A large sparse matrix stays sparse, by columns."""
    if is_sparse_matrix(value) and shape is not None and len(shape) == 2 and shape[0] > 1 and shape[1] >= LEAST_SPARSE:
        from scipy.sparse import csc_array

        i, j, entries = read_triplets(value, shape[0], shape[1], name)
        return csc_array((entries, (i, j)), shape)
    try:
        array = real_array(value.toarray() if hasattr(value, "toarray") else value)
    except (TypeError, ValueError):
        raise ProblemError(f"The {name} callable returned {value!r:.60}, not real numbers.") from None
    if shape is not None and array.squeeze().shape != tuple(size for size in shape if size != 1):
        raise ProblemError(f"The {name} callable returned the shape {array.shape}, but {shape} is needed.")
    return array if shape is None else array.reshape(shape)

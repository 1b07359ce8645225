"""`check_derivatives`: the derivatives that a problem supplies, against differences of its functions.

No one step suits every scale. So an entry that fails at the usual step is differenced on a ladder of steps, and is
called wrong only where neighbouring steps agree with each other and not with it.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from nlp_framework.errors import ProblemError
from nlp_framework.problem.functions import Part
from nlp_framework.problem.problem import FunctionProblem, Problem
from nlp_framework.problem.values import Start, real_array

Function = Callable[[np.ndarray], Any]

_EPSILON = float(np.finfo(float).eps)
_AGREED = 1e-4  # a relative difference below this is never reported
_RUNG = 4.3  # not a power of 2, so that rounded values cannot give equal slopes by accident
_MOST_RUNGS = 60
_LISTED = 20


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
    parts = [Part(problem.objective, problem.gradient, problem.hessian, 1, "objective", "gradient")]
    if problem.least_squares:
        parts = [Part(problem.residuals, problem.jacobian, problem.hessian, 0, "residuals", "jacobian")]
    if size := len(problem.constraint_names):
        parts.append(
            Part(problem.constraints, problem.constraint_jacobian, None, size, "constraints", "constraints' jac")
        )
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

        def defined(call: Callable[..., Any], x: np.ndarray, shape: tuple[int, ...], name: str) -> np.ndarray:
            try:
                value = call(x)
            except self.problem._undefined_on:
                return np.full(shape, np.nan)
            return _array(value, shape, name)

        def values(x: np.ndarray) -> np.ndarray:
            return defined(function, x, (size,), part.name)

        def slopes(x: np.ndarray) -> np.ndarray:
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
        self.report.checked.append(hessian_name)
        for row in range(size if role == "constraint" else 1):

            def gradient(x: np.ndarray, row: int = row) -> np.ndarray:
                return 2 * values(x.copy()) @ slopes(x) if role == "residual" else slopes(x)[row]

            weights = [np.eye(1, size, row)[0]] if role == "constraint" else []
            matrix = _array(hessian(self.x.copy(), *weights), (n, n), hessian_name)
            subject = "the sum of squares" if role == "residual" else label(row)
            terms = 2 * abs(values(self.x.copy())) @ abs(slopes(self.x.copy())) if role == "residual" else 0.0
            self.report.wrong += [
                WrongEntry(
                    hessian_name,
                    (i, j),
                    f"the second derivative of {subject} by {names[i]} and {names[j]}",
                    given,
                    expected,
                )
                for i, j, given, expected in self.compare(gradient, matrix, part.derivative_name, terms)
            ]

    def compare(
        self, function: Function, given: np.ndarray, name: str, terms: Any = 0.0
    ) -> Iterator[tuple[int, int, float, float]]:
        """Row, column, given and expected value of each wrong entry of the function's Jacobian."""
        x, base = self.x, function(self.x.copy())
        if not np.isfinite(base).all():
            raise ProblemError(f"The {name} callable is not finite at the point to check. Choose another point.")
        # The rounding error of a value follows the size of its terms, which may be far above its own.
        noise = _EPSILON * (abs(base) + terms + np.where(np.isfinite(given), abs(given), 0) @ abs(x))
        for j in np.flatnonzero(self.problem.lower < self.problem.upper).tolist():
            size = abs(x[j]) or 1.0
            slope, *chords = self.rung(function, base, j, 6e-6 * max(size, 1.0))
            confirmed = np.isfinite(slope) & (abs(slope - given[:, j]) <= 0.1 * _AGREED * abs(slope))
            doubtful = np.flatnonzero(~(confirmed & (abs(chords[0] - chords[1]) <= abs(slope))))
            if not len(doubtful):
                continue
            top, bottom = 3 * max(size, 1.0), 1e-14 * (abs(x[j]) or 1e-8)
            top = min(top, max(self.problem.upper[j] - x[j], x[j] - self.problem.lower[j]) / 2)
            count = int(np.clip((np.log(top) - np.log(max(bottom, 1e-300))) / np.log(_RUNG), 3, _MOST_RUNGS))
            steps = top / _RUNG ** np.arange(count + 1)
            ladder = np.array([self.rung(function, base, j, step)[:, doubtful] for step in steps])
            if not np.isfinite(ladder[:, 0]).any(axis=0).all():
                self.report.skipped.append(
                    f"Derivatives of the {name} by '{self.problem.names[j]}' were not all checked: it cannot be "
                    "evaluated near the point."
                )
            wrong, expected = _judge(given[doubtful, j], ladder, steps[:, None], noise[doubtful], x[j])
            for i, value in zip(doubtful[wrong].tolist(), expected[wrong].tolist(), strict=True):
                yield i, j, float(given[i, j]), value

    def rung(self, function: Function, base: np.ndarray, j: int, step: float) -> np.ndarray:
        """The slope of a parabola through three points, and those of its two chords. Near a bound it is one-sided."""
        centre, lower, upper = self.x[j], self.problem.lower[j], self.problem.upper[j]
        places = [centre - step, centre + step]
        if places[0] < lower or places[1] > upper:
            room = upper - centre if upper - centre >= centre - lower else lower - centre
            step = np.copysign(min(step, abs(room) / 2), room)
            places = [centre + step, min(max(centre + 2 * step, lower), upper)]
        chords = []
        for place in places:
            moved = self.x.copy()
            moved[j] = place
            try:
                chords.append((function(moved) - base) / (place - centre))
            except Exception:
                chords.append(base * np.nan)  # a long step may leave the function's domain
        a, b = places[0] - centre, places[1] - centre
        return np.array([chords[0] * (b / (b - a)) - chords[1] * (a / (b - a)), *chords])


def _judge(
    given: np.ndarray, ladder: np.ndarray, steps: np.ndarray, noise: np.ndarray, x: float
) -> tuple[np.ndarray, np.ndarray]:
    """Which entries are wrong, and the best estimate of each. `ladder` is indexed by step, kind of slope and entry."""
    slope, first, second = ladder.transpose(1, 0, 2)
    change, bend = abs(np.diff(slope, axis=0)), abs(first - second)
    # The last term: x itself is only known to rounding, and the derivative changes with it.
    error = noise / steps + 100 * _EPSILON * abs(x) * bend / steps
    error[1:-1] += change[:-1] + change[1:]
    error[[0, -1]] = np.inf
    error[~np.isfinite(error)] = np.inf
    resolved = (error < 0.02 * abs(slope)) & (bend < 0.5 * abs(slope))
    clear = resolved.any(axis=0)
    best = np.where(resolved | ~clear, error, np.inf).argmin(axis=0), np.arange(len(given))
    gap = abs(slope - given)
    # A function may have one slope on a large scale and another on a small one. Agreement with either will do.
    rival = abs(slope - slope[best]) > error + error[best]
    rival[1:-1] &= (error[1:-1] <= error[:-2]) & (error[1:-1] <= error[2:])
    agrees = resolved & ((gap <= _AGREED * abs(given)) | (rival & (gap <= 10 * error)))
    differs = (gap[best] > 10 * error[best]) & ~agrees.any(axis=0)
    # Where no step shows a slope, an entry is wrong if it promises far more than the least change that was seen.
    changes = np.concatenate([abs(first), abs(second)]) * np.concatenate([steps, steps])
    least = np.where(changes > 0, changes, np.inf).min(axis=0)
    promise, floor = abs(given) * steps, np.maximum(noise, np.where(least < np.inf, least, 0))
    level = np.maximum(abs(first), abs(second)) < 0.1 * abs(given)
    doubted = np.logical_or.accumulate((~level & (promise > 10 * floor))[::-1])[::-1]  # by this step or a shorter
    absent = ((promise > 1e3 * floor) & ~doubted & (steps <= 1e-3 * (abs(x) or 1.0))).sum(axis=0) >= 2
    return ~np.isfinite(given) | np.where(clear, differs, absent), slope[best]


def _array(value: Any, shape: tuple[int, ...] | None, name: str) -> np.ndarray:
    try:
        array = real_array(value.toarray() if hasattr(value, "toarray") else value)
    except (TypeError, ValueError):
        raise ProblemError(f"The {name} callable returned {value!r:.60}, not real numbers.") from None
    if shape is not None and array.squeeze().shape != tuple(size for size in shape if size != 1):
        raise ProblemError(f"The {name} callable returned the shape {array.shape}, but {shape} is needed.")
    return array if shape is None else array.reshape(shape)

"""`Result`: what a solve found, and the framework's verdict on it."""

import math
from collections.abc import Callable, Iterable, Mapping
from enum import StrEnum
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from nlp_framework.core.history import read_rows
from nlp_framework.core.stops import STOPS
from nlp_framework.core.usage import idle_options
from nlp_framework.errors import ProblemError
from nlp_framework.solving.constraint_report import ConstraintReport

FORMAT = 1
"""The version of a saved result."""

T = TypeVar("T")


class Status(StrEnum):
    CONVERGED = "converged"
    ACCEPTABLE = "acceptable"
    STALLED = "stalled"
    LIMIT = "limit"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    FAILED = "failed"
    INTERRUPTED = "interrupted"


STATUSES = tuple(Status)
"""In the order of stops.Verdict."""


class Evaluations(NamedTuple):
    """The points at which values, first derivatives and second derivatives were computed."""

    function: int
    gradient: int
    hessian: int


class lazy(Generic[T]):
    """An attribute that is computed when it is first read: a small solve takes less time than naming its results."""

    def __init__(self, compute: Callable[[Any], T]) -> None:
        self.compute = compute
        self.__doc__ = compute.__doc__

    def __get__(self, instance: Any, owner: type) -> T:
        if instance is None:
            return self  # type: ignore[return-value]
        value = instance.__dict__[self.compute.__name__] = self.compute(instance)
        return value


def plain(value: Any) -> Any:
    """The value as strict JSON can hold it: a number that is not finite becomes None."""
    if (kind := type(value)) is dict:  # a result may hold a million small ones
        return {
            str(key): item if type(item) is bool or (type(item) is float and math.isfinite(item)) else plain(item)
            for key, item in value.items()
        }
    if kind is float:
        return value if math.isfinite(value) else None
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, Mapping) or hasattr(value, "_asdict"):
        items = value.items() if isinstance(value, Mapping) else value._asdict().items()
        return {str(key): plain(item) for key, item in items}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return value if value is None or isinstance(value, int) else str(value)


class Result:
    """The outcome of `nlp.solve`. The numbers are the framework's own, whatever the solver claimed."""

    _FIELDS: tuple[str, ...] = (
        *("problem", "solver", "status", "success", "stop", "message", "objective", "violation", "optimality"),
        *("x", "parameters", "iterations", "evaluations", "check_evaluations", "seconds", "methods"),
        *("constraints", "multipliers", "active", "warnings", "history", "noise"),
    )
    _outcome: Any
    _request: tuple[Any, dict[str, Any]] | None = None
    """The solver and its options, for refits."""

    @lazy
    def x(self) -> np.ndarray:
        return self._outcome.x()

    @lazy
    def parameters(self) -> dict[str, float]:
        return dict(zip(self._outcome.problem.names, self.x.tolist(), strict=True))

    @lazy
    def objective(self) -> float:
        return self._outcome.objective

    @lazy
    def violation(self) -> float:
        """The largest amount by which a bound or a constraint is broken."""
        return self._outcome.violation

    @lazy
    def optimality(self) -> float:
        """The distance from a minimum, free of units; NaN where it was not measured."""
        return self._outcome.optimality

    @lazy
    def noise(self) -> float:
        """The objective's error at the point: no smaller improvement can be seen. NaN where it was not measured."""
        return self._outcome.noise

    @lazy
    def status(self) -> Status:
        return STATUSES[self._outcome.verdict]

    @lazy
    def success(self) -> bool:
        return self._outcome.verdict < 2

    @lazy
    def stop(self) -> str:
        """The rule or event that ended the run."""
        return STOPS[self._outcome.stop]

    @lazy
    def iterations(self) -> int:
        return self._outcome.iterations

    @lazy
    def evaluations(self) -> Evaluations:
        return Evaluations(*self._outcome.evaluations())

    @lazy
    def check_evaluations(self) -> Evaluations:
        """What the final check evaluated, beyond `evaluations`."""
        return Evaluations(*self._outcome.check_evaluations())

    @lazy
    def seconds(self) -> float:
        return self._outcome.seconds

    @lazy
    def problem(self) -> str:
        """The problem's name."""
        return self._outcome.problem.name

    @lazy
    def solver(self) -> str:
        return self._outcome.solver.name

    @lazy
    def methods(self) -> list[str]:
        """The methods that ran, in order: more than one where `auto` fell back."""
        return self._outcome.methods_run() or [self.solver]

    @lazy
    def warnings(self) -> list[str]:
        """About the problem, and about each option that was given and could have no effect."""
        return [*self._outcome.problem.warnings, *idle_options([self._outcome.usage()])]

    @lazy
    def history(self) -> list[dict[str, Any]]:
        """One row for each iterate, the start included."""
        outcome = self._outcome
        rows = read_rows(outcome.columns, outcome.history())
        for number, columns in (outcome.extra_columns or {}).items():
            if number < len(rows):
                rows[number].update(columns)
        for row in rows if outcome.methods else ():
            if "method" in row:
                row["method"] = outcome.methods[row["method"]]
        return rows

    @lazy
    def constraints(self) -> dict[str, dict[str, Any]]:
        """By name: each constraint's value, lower and upper limits, whether it is active, and its multiplier."""
        return self._constraint_report.constraints()

    @lazy
    def multipliers(self) -> dict[str, float]:
        """For each constraint and each parameter's bounds, the change in the objective as the active limit rises."""
        return self._constraint_report.multipliers()

    @lazy
    def active(self) -> list[str]:
        """The constraints, and the parameters, that are at a limit."""
        return self._constraint_report.active()

    @lazy
    def _constraint_report(self) -> ConstraintReport:
        return ConstraintReport(self._outcome.problem, *self._outcome.constraints())

    @lazy
    def message(self) -> str:
        """A sentence on what happened, and on what to do next."""
        from nlp_framework.verdict.messages import explain

        outcome, worst = self._outcome, ""
        if outcome.worst >= 0:
            problem = outcome.problem
            row = outcome.worst - problem.n
            name = problem.names[outcome.worst] if row < 0 else problem.constraint_names[row]
            lower = np.append(problem.lower, problem.constraint_lower)[outcome.worst]
            upper = np.append(problem.upper, problem.constraint_upper)[outcome.worst]
            value = outcome.constraints()[0, outcome.worst]
            worst = f"The worst is '{name}', violated by {max(lower - value, value - upper):.3g}."
        return explain(outcome, worst)

    @lazy
    def standard_errors(self) -> Any:
        """Of a sum of squares: a mapping by name, which computes each entry when it is read."""
        from nlp_framework.solving.uncertainty import StandardErrors

        return StandardErrors(getattr(self, "_outcome", None), self.success)

    def covariance_of(self, names: Iterable[str]) -> np.ndarray:
        """The covariance matrix of these parameters of a sum of squares, in this order."""
        return self.standard_errors._covariance(names)

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return {"format": FORMAT} | {name: plain(getattr(self, name)) for name in self._FIELDS}

    @staticmethod
    def from_dict(saved: Mapping[str, Any]) -> "Result":
        """The result that `to_dict` saved."""
        if not isinstance(saved, Mapping) or not isinstance(saved.get("format"), int):
            raise ProblemError("This is not a saved result.")
        if saved["format"] > FORMAT:
            raise ProblemError(f"This result has format {saved['format']}, from a newer nlp-framework. Upgrade it.")
        result = Result()
        saved = {"noise": None, **saved}  # the first release did not save it
        try:
            fields = {name: saved[name] for name in Result._FIELDS}
            fields.update(x=np.array(saved["x"], dtype=float), status=Status(saved["status"]))
            fields.update({name: Evaluations(**saved[name]) for name in ("evaluations", "check_evaluations")})
        except (KeyError, TypeError, ValueError) as error:
            raise ProblemError(f"This saved result is damaged: {type(error).__name__}: {error}.") from None
        fields.update(
            {name: math.nan for name in ("objective", "violation", "optimality", "noise") if saved[name] is None}
        )
        result.__dict__.update(fields)
        return result

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in Result._FIELDS}

    def __repr__(self) -> str:
        shown = ", ".join(f"{name}={value:.8g}" for name, value in list(self.parameters.items())[:8])
        more = ", ..." if len(self.x) > 8 else ""
        return f"<{type(self).__name__} {self.status} by {self.solver}: objective={self.objective:.8g}, {shown}{more}>"

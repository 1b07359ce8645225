"""What a problem holds. The readers fill in a `Definition`, so they need not know the `Problem` that calls them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import numpy as np

from nlp_framework.core.evaluator import check_dense
from nlp_framework.errors import ProblemError, suggestion
from nlp_framework.linalg.sparse import NO_ROWS, Pattern, pattern_of
from nlp_framework.problem.naming import Constraint, Naming
from nlp_framework.problem.shape import Shape
from nlp_framework.problem.values import Start, by_label, frozen, real_array

if TYPE_CHECKING:
    from nlp_framework.problem.regression import Regression

P = TypeVar("P", bound="Definition")

_NONE = frozen([])


@dataclass(frozen=True)
class Reference:
    """What is known of the answer. It is for the harness: no solver sees it."""

    objective: float | None = None
    parameters: dict[str, float] = field(default_factory=dict)
    standard_errors: dict[str, float] = field(default_factory=dict)
    local_minima: list[float] = field(default_factory=list)
    status: str | None = None


class LinearRows(NamedTuple):
    """The matrix of the linear constraints."""

    pattern: Pattern
    entries: np.ndarray

    @staticmethod
    def of(rows: Any, columns: Any, coefficients: Any, shape: tuple[int, int]) -> "LinearRows":
        """Coefficients in one place add up."""
        pattern, places = pattern_of(rows, columns, *shape)
        return LinearRows(pattern, frozen(np.bincount(places, coefficients, pattern.size)))


class Definition:
    """The attributes of a `Problem`."""

    name: str = "problem"
    description: str = ""
    source: str = ""
    tags: tuple[str, ...] = ()
    start: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    max_step: np.ndarray | None = None
    held: tuple[int, ...] = ()
    """The parameters that are fixed at their start."""
    maximize: bool = False
    least_squares: bool = False
    constraint_lower: np.ndarray = _NONE
    constraint_upper: np.ndarray = _NONE
    reference: Reference | None = None
    warnings: tuple[str, ...] = ()

    _regression: "Regression | None" = None
    _linear: LinearRows = LinearRows(NO_ROWS, _NONE)
    _further_starts: tuple[np.ndarray, ...] = ()
    _shape: Shape | None = None
    _undefined_on: tuple[type[Exception], ...] = ()
    _is_random: bool = False
    """Whether each evaluation draws fresh noise, so that none may be answered from memory."""
    _sessions: dict[Any, Any] | None = None
    _family: tuple[dict[Any, Any], Any] | None = None
    """Sessions and a key, shared by problems that differ only in their start and their data or callables."""

    # Only in a problem written as formulas.
    _formulas: Any
    """`Formulas`, or `LoopedFormulas` if it `_is_looped`."""
    _is_looped: bool = False
    _naming: Naming = Naming({})
    _content: dict[str, Any]
    """As it was given, with the constants overridden. A regression's data are not in it."""
    _origin: str = ""
    """The file and the line of the objective."""

    # Only in a problem made of callables.
    _parts: list[Any]
    """The `Part` of the objective, then those of the nonlinear constraints."""

    @property
    def n(self) -> int:
        return len(self.__dict__["names"]) if "names" in self.__dict__ else self._naming.n

    @cached_property
    def names(self) -> tuple[str, ...]:
        return self._naming.parameters

    @cached_property
    def constraint_names(self) -> tuple[str, ...]:
        """Of the rows of `constraints(x)`: the linear ones, then the nonlinear."""
        return self._naming.constraints

    @cached_property
    def _written(self) -> tuple[Constraint, ...]:
        return self._naming.written

    def _written_columns(self) -> tuple[Any, ...]:
        """The fields of `_written`: a list of names, then an array for each other."""
        if self._naming.entries:
            return self._naming.names, *self._naming.columns
        names, *columns = list(zip(*self._written, strict=True)) or [()] * len(Constraint._fields)
        return list(names), np.array(columns[0], int), *(np.array(column, float) for column in columns[1:])

    @cached_property
    def linear_matrix(self) -> np.ndarray:
        """The rows of the linear constraints, as a dense matrix."""
        pattern, entries = self._linear
        if pattern is NO_ROWS:
            return _NONE
        check_dense(pattern.rows, pattern.columns, "The linear constraints")
        matrix = np.zeros((pattern.rows, pattern.columns))
        matrix[pattern.coordinates()] = entries
        matrix.setflags(write=False)
        return matrix

    def _vector(self, values: Start, finite: bool = True) -> np.ndarray:
        """A start, or any point, as an array. A mapping need not name every parameter."""
        try:
            values = by_label(values)
            if isinstance(values, Mapping):
                x = self.start.copy()
                places = {name: j for j, name in enumerate(self.names)}
                for name, value in values.items():
                    if name in places:
                        x[places[name]] = real_array(value, ())
                    else:
                        self._set_elements(x, places, name, real_array(value))
            else:
                x = np.atleast_1d(real_array(values))
        except ProblemError:
            raise
        except (TypeError, ValueError, OverflowError):
            raise ProblemError(f"The start must be numbers, by name or in order, not {values!r:.80}.") from None
        if x.shape != self.start.shape:
            raise ProblemError(f"The start has {x.size} values, but '{self.name}' has {self.n} parameters.")
        if finite and not np.isfinite(x).all():
            j = int(np.argmin(np.isfinite(x)))
            raise ProblemError(f"The start of '{self.names[j]}' is {x[j]}, but must be finite.")
        return x

    def _set_elements(self, x: np.ndarray, places: dict[str, int], name: str, values: np.ndarray) -> None:
        first = end = places.get(f"{name}[1]", -1)
        if first < 0:
            raise ProblemError(f"The start names an unknown parameter '{name}'.{suggestion(name, _stems(self.names))}")
        while f"{name}[{end - first + 1}]" in places:
            end += 1
        if values.shape not in ((), (end - first,)):
            raise ProblemError(f"The start of '{name}' has {values.size} values, but needs {end - first}.")
        x[first:end] = values


def _stems(names: tuple[str, ...]) -> list[str]:
    """The names, and those of the vectors."""
    return [*(name[:-3] for name in names if name.endswith("[1]")), *names]


def variant(problem: P, **changes: Any) -> P:
    """A problem that shares another's compiled formulas, with some attributes replaced."""
    other = object.__new__(type(problem))
    other.__dict__ = problem.__dict__ | changes
    other._sessions = other._family = other._shape = None
    return other

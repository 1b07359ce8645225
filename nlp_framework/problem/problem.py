"""`Problem`: parameters, functions and constraints, ready for any solver."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from nlp_framework.core.python_run import factor_at, open_run
from nlp_framework.errors import ProblemError, suggestion
from nlp_framework.problem.shape import Shape, Source
from nlp_framework.threads import thread_count

if TYPE_CHECKING:
    from nlp_framework.problem.regression import Regression

Start = Mapping[str, Any] | Sequence[float] | np.ndarray


def frozen(values: Any) -> np.ndarray:
    array = np.array(values, dtype=float)
    array.setflags(write=False)
    return array


_NONE = frozen([])


@dataclass(frozen=True)
class Reference:
    """What is known of the answer. It is for the harness: no solver sees it."""

    objective: float | None = None
    parameters: dict[str, float] = field(default_factory=dict)
    standard_errors: dict[str, float] = field(default_factory=dict)
    local_minima: list[float] = field(default_factory=list)
    status: str | None = None


class Constraint(NamedTuple):
    """As it was written: lower <= coefficient * (entry `position` of (x, constraints)) + offset <= upper."""

    name: str
    position: int
    lower: float
    upper: float
    coefficient: float = 1.0
    offset: float = 0.0


class Problem:
    """Make one with `nlp.load`, `Problem.from_dict` or `Problem.from_functions`. It does not change afterwards."""

    name: str = "problem"
    description: str = ""
    source: str = ""
    tags: tuple[str, ...] = ()
    names: tuple[str, ...]
    start: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    max_step: np.ndarray | None = None
    held: tuple[int, ...] = ()
    """The parameters that are fixed at their start."""
    maximize: bool = False
    least_squares: bool = False
    linear_matrix: np.ndarray = _NONE
    constraint_lower: np.ndarray = _NONE
    constraint_upper: np.ndarray = _NONE
    constraint_names: tuple[str, ...] = ()
    """Of the rows of `constraints(x)`: the linear ones, then the nonlinear."""
    reference: Reference | None = None
    warnings: tuple[str, ...] = ()

    _regression: "Regression | None" = None
    _written: tuple[Constraint, ...] = ()
    _further_starts: tuple[np.ndarray, ...] = ()
    _shape: Shape | None = None
    _sessions: dict[Any, Any] | None = None
    _family: tuple[dict[Any, Any], Any] | None = None
    """Sessions and a key, shared by problems that differ only in their start and their data or callables."""

    def __init__(self) -> None:
        raise TypeError("Make a Problem with nlp.load, Problem.from_dict or Problem.from_functions.")

    @staticmethod
    def from_dict(content: Mapping[str, Any], /, **constants: Any) -> "Problem":
        """The problem that a file with this content would give. Data columns may be arrays."""
        from nlp_framework.problem.builder import build

        return build(content, constants)

    @staticmethod
    def from_functions(
        start: Start,
        *,
        objective: Callable[..., Any] | None = None,
        gradient: Callable[..., Any] | None = None,
        hessian: Callable[..., Any] | None = None,
        residuals: Callable[..., Any] | None = None,
        jacobian: Callable[..., Any] | None = None,
        bounds: Any = None,
        constraints: Any = (),
        name: str = "problem",
        reference: Mapping[str, Any] | None = None,
    ) -> "Problem":
        """Minimise `objective`, or the sum of the squared `residuals`. Missing derivatives are differenced.

        Each callable takes the parameters as an array. `bounds` and `constraints` are SciPy's.
        """
        from nlp_framework.problem.functions import FunctionProblem

        return FunctionProblem(
            start, objective, gradient, hessian, residuals, jacobian, bounds, constraints, name, reference
        )

    @property
    def n(self) -> int:
        return len(self.names)

    @property
    def starts(self) -> list[np.ndarray]:
        """`start`, then any further ones."""
        return [self.start, *self._further_starts]

    @property
    def constraint_kinds(self) -> frozenset[str]:
        """Which of "bounds", "linear" and "nonlinear" a solver must handle."""
        shape = self.shape
        present = {"bounds": shape.bounded, "linear": shape.linear, "nonlinear": shape.nonlinear}
        return frozenset(kind for kind, found in present.items() if found)

    @property
    def shape(self) -> Shape:
        """The sizes, the kinds of constraint and the source of the derivatives, by which `auto` chooses a method."""
        if self._shape is None:
            self._shape = self._measure()
        return self._shape

    def objective(self, x: Start) -> float:
        """The objective as it was written, also where it is maximised."""
        return self._sign * self._evaluate("objective", x)

    def gradient(self, x: Start) -> np.ndarray:
        return self._sign * self._evaluate("gradient", x)

    def hessian(self, x: Start) -> np.ndarray:
        return self._sign * self._evaluate("hessian", x)

    def residuals(self, x: Start) -> np.ndarray:
        return self._evaluate("residuals", x)

    def jacobian(self, x: Start) -> np.ndarray:
        return self._evaluate("jacobian", x)

    def constraints(self, x: Start) -> np.ndarray:
        return self._evaluate("constraints", x)

    def constraint_jacobian(self, x: Start) -> np.ndarray:
        return self._evaluate("constraint_jacobian", x)

    def to_dict(self) -> dict[str, Any]:
        """What `from_dict` takes, with the data inline. Only a problem written as formulas has this form."""
        raise ProblemError(f"'{self.name}' is made of Python callables, so it has no form as a file.")

    def __repr__(self) -> str:
        kinds = "".join(f", {kind}" for kind in sorted(self.constraint_kinds))
        return f"<Problem '{self.name}': {self.n} parameters{kinds}>"

    @property
    def _sign(self) -> int:
        return -1 if self.maximize else 1

    def _evaluate(self, function: str, x: Start) -> Any:
        return getattr(open_run(self), function)(self._vector(x, finite=False))

    def _factor(self, x: np.ndarray) -> np.ndarray:
        """The triangular factor of [J r], for a sum of squares. J is not stored on the way."""
        return factor_at(self, x, thread_count(None))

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

    def _shape_with(self, nonlinear_nonzeros: int, gradient: Source, hessian: Source) -> Shape:
        linear = len(self.linear_matrix)
        nonzeros = nonlinear_nonzeros + (int(np.count_nonzero(self.linear_matrix)) if linear else 0)
        bounded = max(self.lower.tolist()) > -np.inf or min(self.upper.tolist()) < np.inf
        nonlinear = len(self.constraint_lower) - linear
        return Shape(self.n, self.least_squares, bounded, linear, nonlinear, nonzeros, gradient, hessian)

    def _measure(self) -> Shape:
        raise NotImplementedError

    def _evaluator(self) -> Any:
        raise NotImplementedError

    def _explain_undefined(self, x: np.ndarray) -> str:
        raise NotImplementedError


def _stems(names: tuple[str, ...]) -> list[str]:
    """The names, and those of the vectors."""
    return [*(name[:-3] for name in names if name.endswith("[1]")), *names]


def by_label(values: Any) -> Any:
    """A pandas Series of named values as a mapping: read in order, they could go to the wrong parameters."""
    if hasattr(values, "index") and hasattr(values, "to_dict") and all(isinstance(key, str) for key in values.index):
        return values.to_dict()
    return values


def real_array(values: Any, shape: tuple[int, ...] | None = None) -> np.ndarray:
    """Numbers as float64. Raises TypeError or ValueError for text, None, complex numbers or another shape."""
    array = np.asarray(values)
    if array.dtype.kind not in "fiuO" or (shape is not None and array.shape != shape):
        raise TypeError
    if array.dtype.kind == "O" and any(value is None or isinstance(value, str) for value in array.flat):
        raise TypeError
    return array.astype(float)

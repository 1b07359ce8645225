"""`Problem`: parameters, functions and constraints, ready for any solver.

The readers and the evaluators are imported on first use, so that the package starts quickly.
"""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from nlp_framework.core.python_run import factor_at, open_run
from nlp_framework.errors import ProblemError
from nlp_framework.problem.definition import Definition
from nlp_framework.problem.shape import LEAST_SPARSE, Shape, Source, is_sparse, source_of
from nlp_framework.problem.values import Start, copied
from nlp_framework.threads import thread_count

if TYPE_CHECKING:
    from nlp_framework.files.yaml_document import Document


class Problem(Definition):
    """Make one with `nlp.load`, `Problem.from_dict` or `Problem.from_functions`. It does not change afterwards."""

    def __init__(self) -> None:
        raise TypeError("Make a Problem with nlp.load, Problem.from_dict or Problem.from_functions.")

    @staticmethod
    def from_dict(content: Mapping[str, Any], /, **constants: Any) -> "Problem":
        """The problem that a file with this content would give. Data columns may be arrays."""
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
        undefined_on: type[Exception] | tuple[type[Exception], ...] = (),
    ) -> "Problem":
        """Minimise `objective`, or the sum of the squared `residuals`. Missing derivatives are differenced.

        Each callable takes the parameters as an array. `bounds` and `constraints` are SciPy's. An exception of a
        class in `undefined_on` means that the point is undefined, as NaN does. Any other reaches the caller.
        """
        from nlp_framework.problem.functions import read_exceptions, read_functions

        problem = FunctionProblem()
        if undefined_on != ():
            problem._undefined_on = read_exceptions(undefined_on)
        read_functions(
            problem, start, objective, gradient, hessian, residuals, jacobian, bounds, constraints, name, reference
        )
        return problem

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

    def _shape_with(self, nonlinear_nonzeros: int, gradient: Source, hessian: Source, kinked: bool = False) -> Shape:
        linear, nonzeros = self._linear.pattern.rows, self._linear.pattern.size + nonlinear_nonzeros
        bounded = self.lower.max() > -np.inf or self.upper.min() < np.inf
        nonlinear = len(self.constraint_lower) - linear
        return Shape(self.n, self.least_squares, bool(bounded), linear, nonlinear, nonzeros, gradient, hessian, kinked)

    def _measure(self) -> Shape:
        raise NotImplementedError

    def _evaluator(self) -> Any:
        raise NotImplementedError

    def _explain_undefined(self, x: np.ndarray) -> str:
        raise NotImplementedError


class FormulaProblem(Problem):
    """Written as formulas, which run on the fast path."""

    def __init__(self) -> None:
        pass

    def _measure(self) -> Shape:
        formulas = self._formulas
        shape = self._shape_with(formulas.pattern("scalars").size, "formulas", "formulas", formulas.has_switches())
        if self.n < LEAST_SPARSE or self._regression is not None:
            return shape
        residuals, hessian = formulas.pattern("residuals"), formulas.pattern("curvature")
        rows = residuals.rows + len(self.constraint_lower)
        return shape._replace(
            sparse_jacobian=is_sparse(shape.nonzeros + residuals.size, rows, self.n),
            sparse_hessian=hessian is not None and is_sparse(hessian.size, self.n, self.n),
        )

    def _evaluator(self) -> Any:
        from nlp_framework.problem.compiled import CompiledEvaluator

        if self._regression is None:
            return CompiledEvaluator(self._formulas)
        return CompiledEvaluator(self._formulas, self._regression.block, self._regression.rows)

    def to_dict(self) -> dict[str, Any]:
        from nlp_framework.problem.regression import WEIGHTS

        content = copied(self._content)
        if self._regression is not None:
            content["data"] = {name: self._regression.column(name).copy() for name in self._regression.model.columns}
            if WEIGHTS in content["data"]:
                content["weights"] = content["data"].pop(WEIGHTS)
        return content

    def __reduce__(self) -> tuple[Any, ...]:
        return Problem.from_dict, (self.to_dict(),), {"name": self.name, "warnings": self.warnings}

    def _explain_undefined(self, x: np.ndarray) -> str:
        from nlp_framework.problem.undefined import explain_undefined

        return explain_undefined(self, x)


class FunctionProblem(Problem):
    """Made of Python callables."""

    def __init__(self) -> None:
        pass

    def _measure(self) -> Shape:
        gradient = all(part.derivative is not None for part in self._parts)
        hessian = all(part.hessian is not None for part in self._parts)
        nonzeros = self.n * sum(part.size for part in self._parts[1:])
        return self._shape_with(nonzeros, source_of(gradient), source_of(hessian))

    def _evaluator(self) -> Any:
        from nlp_framework.problem.functions import evaluator_of

        return evaluator_of(self)

    def _explain_undefined(self, x: np.ndarray) -> str:
        first = self._parts[0]
        for part in self._parts if self._undefined_on else ():
            try:
                part.function(x.copy())
            except self._undefined_on as error:
                return f"'{self.name}' cannot be evaluated at the start: {part.name} raised {error!r}. Choose another."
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


def build(
    given: Any, overrides: Mapping[str, Any], document: "Document | None" = None, path: Path | None = None
) -> FormulaProblem:
    """From the content of a problem file."""
    from nlp_framework.problem.builder import read_content

    problem = FormulaProblem()
    read_content(problem, given, overrides, document, path)
    return problem

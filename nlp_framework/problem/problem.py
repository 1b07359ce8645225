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
    from nlp_framework.problem.layout import Layout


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
        jacobian_pattern: Any = None,
    ) -> "Problem":
        """Minimise `objective`, or the sum of the squared `residuals`. Missing derivatives are differenced.

        Each callable takes the parameters as an array. `bounds` and `constraints` are SciPy's. An exception of a
        class in `undefined_on` means that the point is undefined, as NaN does. Any other reaches the caller.

        Any derivative may be a SciPy sparse matrix. `jacobian_pattern` is a matrix that shows which parameters each
        residual depends on, so that a few differences give the whole Jacobian.
        """
        from nlp_framework.problem.functions import read_exceptions, read_functions

        problem = FunctionProblem()
        if undefined_on != ():
            problem._undefined_on = read_exceptions(undefined_on)
        callables = objective, gradient, hessian, residuals, jacobian
        read_functions(problem, start, *callables, bounds, constraints, name, reference, jacobian_pattern)
        return problem

    @property
    def starts(self) -> list[np.ndarray]:
        """`start`, then any further ones."""
        return [self.start, *self._further_starts]

    @property
    def constraint_kinds(self) -> frozenset[str]:
        """Which of "bounds", "linear" and "nonlinear" a solver must handle."""
        shape = self._outline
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
    def _outline(self) -> Shape:
        """A shape whose sizes and kinds are right, and for which no callable is called."""
        return self.shape

    @property
    def _sign(self) -> int:
        return -1 if self.maximize else 1

    def _evaluate(self, function: str, x: Start, storage: str = "dense") -> Any:
        return getattr(open_run(self, storage), function)(self._vector(x, finite=False))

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
        entries, rows = formulas.count_residual_entries(), formulas.residual_count + len(self.constraint_lower)
        try:
            hessian = formulas.pattern("curvature")
        except ProblemError:  # past a limit, which matters only to a solver that asks for it
            hessian = None
        return shape._replace(
            sparse_jacobian=entries is not None and is_sparse(shape.nonzeros + entries, rows, self.n),
            sparse_hessian=hessian is not None and is_sparse(hessian.size, self.n, self.n),
        )

    def _evaluator(self) -> Any:
        from nlp_framework.problem.compiled import CompiledEvaluator
        from nlp_framework.problem.gram_evaluator import evaluator_of_rows

        if self._is_looped:
            from nlp_framework.problem.looped import LoopedEvaluator

            return LoopedEvaluator(self._formulas)
        if self._regression is None:
            return CompiledEvaluator(self._formulas)
        return evaluator_of_rows(self._formulas, self._regression.block, self._regression.rows)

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

    _layout: "Layout | None" = None

    def __init__(self) -> None:
        pass

    @property
    def shape(self) -> Shape:
        if self._shape is None or self._layout is not None:  # patterns can grow
            self._shape = self._measure()
        return self._shape

    @property
    def _outline(self) -> Shape:
        if self._shape is not None:
            return self._shape
        gradient = all(part.derivative is not None for part in self._parts)
        hessian = all(part.hessian is not None for part in self._parts)
        nonzeros = self.n * sum(part.size for part in self._parts[1:])
        return self._shape_with(nonzeros, source_of(gradient), source_of(hessian))

    def _measure(self) -> Shape:
        shape, layout = self._outline, self._surveyed()
        return shape if layout is None and self.n < LEAST_SPARSE else self._with_sparsity(shape, layout)

    def _with_sparsity(self, shape: Shape, layout: "Layout | None") -> Shape:
        residuals = curvature = None
        if layout is not None:
            shape = shape._replace(nonzeros=self._linear.pattern.size + layout.nonzeros)
            residuals, curvature = layout.blocks[0], layout.curvature
        entries, rows = shape.nonzeros, len(self.constraint_lower)
        if residuals is not None:
            entries, rows = entries + residuals.size, rows + residuals.rows
        return shape._replace(
            sparse_jacobian=is_sparse(entries, rows, self.n) and (residuals is not None or not self.least_squares),
            sparse_hessian=curvature is not None and is_sparse(curvature.pattern.size, self.n, self.n),
        )

    def _surveyed(self) -> "Layout | None":
        """The patterns as far as they are known, or None if the callables are taken to be dense."""
        from nlp_framework.problem.functions import layout_of

        if (layout := layout_of(self, self._layout)) is not None:
            self._layout = layout
        return layout

    def _evaluator(self) -> Any:
        from nlp_framework.problem.functions import evaluator_of

        if self._layout is not None:
            self._layout.survey.answers = {}  # the callables may read data that have changed since
        return evaluator_of(self, None if self._family else self._surveyed())

    def _evaluate(self, function: str, x: Start, storage: str = "dense") -> Any:
        if self._family:
            return super()._evaluate(function, x, storage)
        from nlp_framework.problem.survey import persist

        return persist(super()._evaluate, function, x, storage)

    def _factor(self, x: np.ndarray) -> np.ndarray:
        from nlp_framework.problem.survey import persist

        return persist(super()._factor, x)

    def _explain_undefined(self, x: np.ndarray) -> str:
        first = self._parts[0]
        for part in self._parts if self._undefined_on else ():
            try:
                part.function(x.copy())
            except self._undefined_on as error:
                return f"'{self.name}' cannot be evaluated at the start: {part.name} raised {error!r}. Choose another."
        storage = "dense" if self.n < LEAST_SPARSE else "sparse"
        names = {first.name: first.name, "constraints": "constraints", first.derivative_name: first.derivative_name}
        for function, name in (names | {"constraint_jacobian": "constraints' Jacobian"}).items():
            if found := _first_undefined(self._evaluate(function, x, storage), name):
                return f"'{self.name}' cannot be evaluated at the start: {found}. Choose another start."
        return f"'{self.name}' cannot be evaluated at the start: the sum of squares overflows. Choose another start."

    def __getstate__(self) -> dict[str, Any]:
        dropped = ("_sessions", "_family", "_layout", *(("_shape",) if self._layout else ()))
        return {name: value for name, value in self.__dict__.items() if name not in dropped}


def _first_undefined(values: Any, name: str) -> str | None:
    if isinstance(values, float):
        return None if np.isfinite(values) else f"the {name} is {values}"
    if isinstance(values, np.ndarray):
        entries, places = values.ravel(), np.indices(values.shape).reshape(values.ndim, -1)
    else:
        entries, places = values.data, values.tocoo().coords
    for k in np.flatnonzero(~np.isfinite(entries))[:1]:
        where = ", ".join(f"{axis} {place[k] + 1}" for axis, place in zip(("row", "column"), places, strict=False))
        return f"{where} of the {name} is {entries[k]}"
    return None


def build(
    given: Any, overrides: Mapping[str, Any], document: "Document | None" = None, path: Path | None = None
) -> FormulaProblem:
    """From the content of a problem file."""
    from nlp_framework.problem.builder import read_content

    problem = FormulaProblem()
    read_content(problem, given, overrides, document, path)
    if problem._is_looped and problem.n >= LEAST_SPARSE and problem._formulas.compile_ahead():
        problem._shape = problem._measure()
    return problem

"""A problem as a variant shows it to a solver, and the way back to the true one."""

import math
from functools import partial
from hashlib import blake2b
from types import SimpleNamespace
from typing import Any

import numpy as np

from nlp_framework import limits
from nlp_framework.core.python_run import open_run
from nlp_framework.errors import UnsupportedProblem
from nlp_framework.harness.variants import Variant
from nlp_framework.problem import definition
from nlp_framework.problem.problem import Problem
from nlp_framework.problem.values import frozen

_ROUNDING = 8 * np.finfo(float).eps  # of a sum of products, relative to its terms: there, back, and some to spare
_NOISE, _UNITS, _AXES = range(3)  # each has a stream of its own, so that adding one change leaves the others alone


def _stream(seed: int, purpose: int) -> np.random.RandomState:
    """NumPy promises that this generator's stream stays the same, and makes no such promise for its newer ones."""
    return np.random.RandomState([*divmod(seed, 2**32), purpose])


class Coordinates:
    """The true parameters are x = axes @ (units * y), where y are the solver's."""

    def __init__(self, variant: Variant, seed: int, start: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> None:
        n, self.start, self.lower, self.upper = len(start), start, lower, upper
        self.units = (variant.rescale or 1.0) ** _stream(seed, _UNITS).uniform(-1, 1, n)
        self.turned = (lower < upper) & variant.rotate
        """The parameters that are mixed. One that is fixed stays fixed."""
        self.axes = None
        if variant.rotate and n > limits.DENSE_PARAMETERS:
            raise UnsupportedProblem(
                f"A rotation makes every derivative dense, so it takes at most {limits.DENSE_PARAMETERS:,} "
                f"parameters, and this problem has {n:,}. The other variants keep a problem sparse."
            )
        if variant.rotate:
            q, r = np.linalg.qr(_stream(seed, _AXES).standard_normal((self.turned.sum(),) * 2))
            self.axes = np.eye(n)
            self.axes[np.ix_(self.turned, self.turned)] = q * np.sign(np.diag(r))  # uniform (Mezzadri 2007)
        self.first = (start if self.axes is None else start @ self.axes) / self.units
        self._changed = bool(variant.rescale or variant.rotate)
        self._bounded = bool(np.isfinite([lower, upper]).any())

    def true(self, y: np.ndarray) -> np.ndarray:
        """Rounding moves neither the start nor a point on a bound, beyond which the problem may be undefined."""
        if not self._changed:
            return y
        if np.array_equal(y, self.first):
            return self.start
        x = self.units * y
        rounding = _ROUNDING * (np.abs(x) if self.axes is None else np.abs(self.axes) @ np.abs(x))
        x = x if self.axes is None else self.axes @ x
        for bound in (self.lower, self.upper) if self._bounded else ():
            x = np.where(np.abs(x - bound) <= rounding, bound, x)
        return x

    def slopes(self, derivatives: Any) -> Any:
        """By the chain rule, along the last axis. A sparse matrix is scaled in place, and keeps its pattern."""
        if not isinstance(derivatives, np.ndarray):
            derivatives.data *= self.units[derivatives.indices]
            return derivatives
        return (derivatives if self.axes is None else derivatives @ self.axes) * self.units

    def curvature(self, hessian: Any) -> Any:
        half = self.slopes(hessian).T
        return self.slopes(half if isinstance(half, np.ndarray) else half.tocsr())


class VariantProblem:
    """`seen` and `first` are the solver's problem and start. Make one for each solve, since it owns the noise."""

    def __init__(self, problem: Problem, variant: Variant, start: np.ndarray, seed: int) -> None:
        self._linear = problem.shape.linear  # first, so that what it learns of callables' patterns is shared
        self._true, self._variant = definition.variant(problem, start=start), variant
        self._noise, self._key = _stream(seed, _NOISE), seed.to_bytes(8)
        run = self._run = open_run(self._true)
        self._is_sparse = run.is_sparse and not variant.rotate
        self._storage = "sparse" if self._is_sparse else "dense"
        self._low, self._high = np.append(run.lower, run.constraint_lower), np.append(run.upper, run.constraint_upper)
        self._is_limited = bool(np.isfinite([self._low, self._high]).any())
        # Where the bounds become constraints, nothing else would move the start within them.
        given = run.start if variant.rotate else start
        self.coordinates = Coordinates(variant, seed, given, run.lower, run.upper)
        self.first, run.storage = self.coordinates.first, self._storage
        self.seen = self._build(problem)
        self._opening = np.clip(self.first, self.seen.lower, self.seen.upper) + 0.0

    def truth(self, y: np.ndarray) -> tuple[float, float]:
        """The true objective and violation. The solver has just asked about y, so they cost no evaluation."""
        x, violation = self.coordinates.true(y), 0.0
        if self._is_limited:
            values = np.append(x, self._run.constraints(x))
            violation = float(np.max([self._low - values, values - self._high], initial=0))
        return self._true._sign * self._run.objective(x), violation

    def _build(self, problem: Problem) -> Problem:
        exact, second = problem.shape.gradient != "differences", self._run.has_hessian
        second = second and not (self._is_sparse and self._run.hessian_sparsity is None)
        hidden = self._variant.hides_derivatives
        value, derivative = ("residuals", "jacobian") if problem.least_squares else ("objective", "gradient")
        functions: dict[str, Any] = {
            value: partial(self._values, value),
            derivative: partial(self._slopes, derivative) if exact and not hidden else None,
            "hessian": self._hessian if second and not hidden else None,
        }
        if self._is_sparse and problem.least_squares:
            functions["jacobian_pattern"] = self._run.jacobian_sparsity
        coordinates = self.coordinates
        bounds = SimpleNamespace(
            lb=np.where(coordinates.turned, -np.inf, coordinates.lower / coordinates.units),
            ub=np.where(coordinates.turned, np.inf, coordinates.upper / coordinates.units),
        )
        constraints = self._constraints(problem.n, exact, second)
        seen = Problem.from_functions(self.first, bounds=bounds, constraints=constraints, **functions)
        seen.name, seen.names, seen.maximize = problem.name, problem.names, problem.maximize
        seen._is_random = self._variant.is_random
        if problem.max_step is not None and not self._variant.rotate:
            seen.max_step = frozen(problem.max_step / coordinates.units)
        return seen

    def _constraints(self, n: int, exact: bool, second: bool) -> list[SimpleNamespace]:
        """In the form of SciPy's classes. The bounds of parameters that are mixed become linear constraints."""
        linear, coordinates = self._linear, self.coordinates
        bounded = np.flatnonzero(coordinates.turned & np.isfinite([coordinates.lower, coordinates.upper]).any(axis=0))
        rows = np.append(bounded, n + np.arange(linear))
        matrix = self._run.linear_matrix
        if not self._is_sparse:
            matrix = np.vstack([bounded[:, None] == np.arange(n), matrix])
        constraints = [SimpleNamespace(A=coordinates.slopes(matrix), lb=self._low[rows], ub=self._high[rows])]
        if len(self._low) > n + linear:
            nonlinear = SimpleNamespace(lb=self._low[n + linear :], ub=self._high[n + linear :])
            nonlinear.fun = lambda y: self._ask("constraints", y)[linear:]
            nonlinear.jac = exact and (lambda y: coordinates.slopes(self._ask("constraint_jacobian", y)[linear:]))
            nonlinear.hess = second and self._constraint_hessian
            nonlinear.finite_diff_jac_sparsity = self._run.constraint_sparsity[linear:] if self._is_sparse else None
            constraints.append(nonlinear)
        return constraints if len(rows) else constraints[1:]

    def _ask(self, function: str, y: np.ndarray, *arguments: Any) -> Any:
        try:
            return getattr(self._run, function)(self.coordinates.true(y), *arguments)
        except BaseException:
            self._run = open_run(self._true, self._storage)  # an exception ends a run, but the solver's may go on
            raise

    def _is_undefined(self, y: np.ndarray) -> bool:
        """A point is always so or never, and the start never."""
        if not self._variant.undefined or np.array_equal(y, self._opening):
            return False
        draw = int.from_bytes(blake2b((y + 0.0).tobytes(), digest_size=8, key=self._key).digest())
        return draw < self._variant.undefined * 2**64

    def _values(self, function: str, y: np.ndarray) -> Any:
        variant, values = self._variant, self._ask(function, y)
        if self._is_undefined(y):
            return values * math.nan
        size = np.shape(values) or None
        with np.errstate(all="ignore"):
            if variant.noise:
                values = values * (1 + variant.noise * self._noise.standard_normal(size))
            if variant.absolute_noise:
                values = values + variant.absolute_noise * self._noise.standard_normal(size)
        if variant.digits:  # through the decimal text, which alone gives the nearest such number
            values = np.array([float(f"{value:.{variant.digits}g}") for value in np.ravel(values).tolist()])
        return values

    def _slopes(self, function: str, y: np.ndarray) -> Any:
        return self.coordinates.slopes(self._ask(function, y)) * (math.nan if self._is_undefined(y) else 1)

    def _hessian(self, y: np.ndarray) -> Any:
        return self.coordinates.curvature(self._ask("hessian", y)) * (math.nan if self._is_undefined(y) else 1)

    def _constraint_hessian(self, y: np.ndarray, weights: np.ndarray) -> Any:
        return self.coordinates.curvature(self._ask("hessian", y, np.append(np.zeros(self._linear), -weights), 0.0))

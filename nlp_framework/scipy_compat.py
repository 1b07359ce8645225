"""SciPy's calling conventions over our solvers. An argument that cannot be honoured is an error, never ignored."""

import inspect
import warnings
from collections.abc import Callable, Mapping
from functools import partial
from math import sqrt
from numbers import Real
from typing import Any

import numpy as np

from nlp_framework.api import solve
from nlp_framework.core.triplets import is_sparse_matrix
from nlp_framework.errors import DataError, NlpError, PluginError, ProblemError
from nlp_framework.linalg.covariance import EXACT, spread_of
from nlp_framework.problem.problem import Problem
from nlp_framework.problem.values import real_array
from nlp_framework.registry.options import COMMON, SAS_NAMES
from nlp_framework.registry.solver import Solver
from nlp_framework.solving.engine import resolve
from nlp_framework.solving.result import STATUSES, Result

Function = Callable[..., Any]

_DIFFERENCED = 1e-9  # the singular value below which a differenced Jacobian counts as having lost rank
_LOOSEST = 1e-6  # a run that stops sooner would fail the optimality check

# SciPy's arguments at the values with which they ask for nothing.
_NEUTRAL = {"loss": "linear", "f_scale": 1.0, "verbose": 0, "col_deriv": False}
_NEUTRAL_IF_NONE = ("epsfcn", "diag", "diff_step", "x_scale", "tr_solver", "tr_options", "workers")


class NotConverged(NlpError, RuntimeError):
    """`curve_fit` found no solution. SciPy raises a RuntimeError here."""


class TooFewPoints(DataError, TypeError):
    """`curve_fit` has more parameters than data. SciPy raises a TypeError here."""


def curve_fit(
    f: Function,
    xdata: Any,
    ydata: Any,
    p0: Any = None,
    sigma: Any = None,
    absolute_sigma: bool = False,
    check_finite: bool | None = None,
    bounds: Any = (-np.inf, np.inf),
    method: str | Solver | None = None,
    jac: Function | str | None = None,
    *,
    full_output: bool = False,
    nan_policy: str | None = None,
    **kwargs: Any,
) -> tuple[Any, ...]:
    """`scipy.optimize.curve_fit`. `method` is "lm" or any of our solvers; `kwargs` may hold that solver's options."""
    pattern = kwargs.pop("jac_sparsity", None)
    solver, options = _curve_fit_solver(method, kwargs)
    start, lower, upper = _start_and_bounds(f, p0, bounds)
    xdata, ydata, sigma = _screen(xdata, ydata, sigma, check_finite, nan_policy)
    whiten, n = _whitener(sigma, ydata.size), len(start)
    correlated = sigma is not None and sigma.ndim == 2 and sigma.size > 1
    if pattern is not None and correlated:
        raise ProblemError("curve_fit cannot honour 'jac_sparsity' with a matrix for sigma, which mixes the rows.")

    def residuals(p: np.ndarray) -> Any:
        values = f(xdata, *p)
        try:
            difference = values - ydata
        except (TypeError, ValueError):
            difference = None
        if difference is None or (ydata.size > 1 and difference.shape != ydata.shape):
            raise ProblemError(f"f must return numbers of ydata's shape {ydata.shape}, not {values!r:.60}.")
        return difference if whiten is None else whiten(difference)

    def jacobian(p: np.ndarray) -> Any:
        if callable(jac):
            slopes = jac(xdata, *p)
            if not is_sparse_matrix(slopes) or correlated:
                slopes = slopes.toarray() if is_sparse_matrix(slopes) else np.asarray(slopes)
        else:
            steps = 1e-30 * np.where(p == 0, 1.0, abs(p))
            columns = [np.imag(f(xdata, *moved)) + np.zeros(ydata.shape) for moved in p + 1j * np.diag(steps)]
            slopes = np.column_stack(columns) / steps
        if ydata.size > 1 and slopes.shape != (ydata.size, n) and (n > 1 or slopes.shape != ydata.shape):
            raise ProblemError(f"jac must return an array of shape {(ydata.size, n)}, not {slopes.shape}.")
        return slopes if whiten is None else whiten(slopes)

    if not callable(jac) and not (jac is None or (isinstance(jac, str) and jac in ("2-point", "cs"))):
        raise ProblemError(
            f"jac must be a callable, 'cs', '2-point' or None, not {jac!r:.60}. With None, differences are forward at "
            "first and central near the solution."
        )
    exact, fixed = callable(jac) or jac == "cs", lower == upper
    rows, unknowns = ydata.size if ydata.size > 1 else np.size(residuals(start)), n - int(fixed.sum())
    if rows < unknowns:
        raise TooFewPoints(f"{rows} data points cannot determine {unknowns} parameters.")
    pairs = list(zip(lower, upper, strict=True)) if np.isfinite(lower).any() or np.isfinite(upper).any() else None
    problem = Problem.from_functions(
        start,
        residuals=residuals,
        jacobian=jacobian if exact else None,
        bounds=pairs,
        name="curve_fit",
        jacobian_pattern=pattern,
    )
    # A trial step may overflow f. The solver steps back, so that is no news for the caller.
    quiet: dict[str, Any] = {kind: "ignore" for kind, action in np.geterr().items() if action == "warn"}
    with np.errstate(**quiet):
        result = solve(problem, solver, **options)
        if not result.success:
            raise NotConverged(f"Optimal parameters not found: the run ended by '{result.stop}'. {result.message}")
        factor = problem._factor(result.x)
    covariance = _covariance(factor, fixed, exact, None if absolute_sigma else (result.objective, rows - unknowns))
    if not full_output:
        return result.x, covariance
    return result.x, covariance, _details(result, factor, np.ravel(residuals(result.x))), result.message, 1


def _curve_fit_solver(method: Any, given: dict[str, Any]) -> tuple[Solver, dict[str, Any]]:
    if method in ("trf", "dogbox"):
        raise ProblemError(
            f"method='{method}' is SciPy's own. Leave it out, since the default takes bounds too, or name one of our "
            "solvers."
        )
    if "callback" in given and given["callback"] is not None:
        given["callback"] = _callback(given["callback"])
    for name in [name for name in given if name in _NEUTRAL or name in _NEUTRAL_IF_NONE]:
        if given[name] is None or (np.ndim(given[name]) == 0 and given[name] == _NEUTRAL.get(name)):
            del given[name]
    if "loss" in given or "f_scale" in given:
        raise ProblemError("curve_fit cannot honour 'loss' or 'f_scale'. For a robust fit use nlp.fit(..., loss=...).")
    if given.get("maxfev") == 0:
        del given["maxfev"]
    return _solver_options("auto" if method is None else "levmar" if method == "lm" else method, given, "curve_fit")


def _solver_options(name: Any, given: Mapping[str, Any], caller: str) -> tuple[Solver, dict[str, Any]]:
    """SciPy's limits and tolerances under our names. A tolerance is the most error allowed: the tightest one counts."""
    solver, options = resolve(name, {})
    options, tolerances = dict(options), []
    for key, value in given.items():
        if key in solver.options or key in COMMON or key in SAS_NAMES:
            options[key] = value
        elif key in ("maxfev", "max_nfev", "maxfun"):
            if value is not None:
                if given.get("max_evaluations", value) != value or options.get("max_evaluations", value) != value:
                    raise ProblemError(f"{caller} was given two different limits on the evaluations.")
                options["max_evaluations"] = value
        elif key in ("tol", "ftol", "xtol", "gtol"):
            if value is not None:
                if not isinstance(value, Real) or not float(value) >= 0:
                    raise ProblemError(f"'{key}' must be a number that is not negative, not {value!r:.60}.")
                # Near a minimum the objective's error is the square of the parameters'.
                tolerances.append(sqrt(value) if key == "ftol" else float(value))
        else:
            raise ProblemError(
                f"{caller} cannot honour '{key}'. It takes maxfev, maxiter, ftol, xtol, gtol, and the options that "
                f"`nlp solvers {solver.name}` lists."
            )
    if tolerances:
        precision = max(min(*tolerances, options.get("precision", _LOOSEST)), 1e-15)
        options["precision"] = precision
        if "optimality_tolerance" in solver.options:
            options.setdefault("optimality_tolerance", max(precision**2, 1e-14))
    return solver, options


def _start_and_bounds(f: Function, p0: Any, bounds: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    if not callable(f):
        raise ProblemError(f"f must be a callable, not {f!r:.60}. For a formula use nlp.fit.")
    start = None if p0 is None else _floats(p0, "p0").ravel()
    n = _parameter_count(f) if start is None else len(start)
    try:
        sides = (bounds.lb, bounds.ub) if hasattr(bounds, "lb") else bounds
        lower, upper = (real_array(side) + np.zeros(n) for side in sides)
        if lower.shape != (n,) or upper.shape != (n,):
            raise ValueError
    except (TypeError, ValueError):
        raise ProblemError(f"bounds must be (lower, upper), each a number or {n} numbers, or a Bounds.") from None
    if not (lower <= upper).all():
        raise ProblemError("Each lower bound must be a number no greater than its upper bound.")
    if start is None:
        low, high = np.isfinite(lower), np.isfinite(upper)
        start = np.ones(n)
        start[low], start[high] = lower[low] + 1, upper[high] - 1
        start[low & high] = (lower[low & high] + upper[low & high]) / 2
    for j in np.flatnonzero((start < lower) | (start > upper))[:1]:
        raise ProblemError(f"p0[{j}] is {start[j]:g}, outside its bounds {lower[j]:g} and {upper[j]:g}.")
    return start, lower, upper


def _parameter_count(f: Function) -> int:
    try:
        kinds = [parameter.kind for parameter in inspect.signature(f).parameters.values()]
    except (TypeError, ValueError):
        kinds = []
    count = sum(kind <= inspect.Parameter.POSITIONAL_OR_KEYWORD for kind in kinds) - 1
    if count < 1:
        raise ProblemError("Unable to determine number of fit parameters from the signature of f. Give p0.")
    return count


def _floats(values: Any, name: str) -> np.ndarray:
    try:
        if np.iscomplexobj(values):
            raise TypeError
        return np.atleast_1d(np.asarray(values, dtype=float))
    except (TypeError, ValueError, OverflowError):
        raise DataError(f"{name} must be an array of real numbers, not {values!r:.60}.") from None


def _screen(xdata: Any, ydata: Any, sigma: Any, check_finite: Any, nan_policy: Any) -> tuple[Any, np.ndarray, Any]:
    if nan_policy not in (None, "raise", "omit"):
        raise ProblemError(f"nan_policy must be None, 'raise' or 'omit', not {nan_policy!r:.60}.")
    ydata, sigma = _floats(ydata, "ydata"), None if sigma is None else _floats(sigma, "sigma")
    if isinstance(xdata, list | tuple | np.ndarray):  # anything else is the model's own business
        xdata = _floats(xdata, "xdata")
    if ydata.ndim != 1:
        raise DataError(f"ydata must have one dimension, but its shape is {ydata.shape}. Use ravel().")
    if sigma is not None and sigma.size != 1 and sigma.shape not in (ydata.shape, 2 * ydata.shape):
        raise DataError(f"sigma has incorrect shape {sigma.shape} for {ydata.size} data points.")
    strict = nan_policy is None if check_finite is None else check_finite
    if strict or nan_policy == "raise":
        for name, values in (("xdata", xdata), ("ydata", ydata)):
            if isinstance(values, np.ndarray) or not strict:
                values = _floats(values, name)
                for place in np.argwhere(~np.isfinite(values) if strict else np.isnan(values))[:1].tolist():
                    raise DataError(
                        f"The data must not contain infs or NaNs, but {name}{place} is {values[tuple(place)]}. "
                        "nan_policy='omit' drops the points with a NaN."
                    )
    elif nan_policy == "omit":
        x = _floats(xdata, "xdata")
        if np.isnan(x).any() or np.isnan(ydata).any():
            if x.shape[-1] != ydata.size:
                raise DataError(f"To omit points, the last axis of xdata {x.shape} must match ydata {ydata.shape}.")
            kept = ~(np.isnan(x).reshape(-1, ydata.size).any(axis=0) | np.isnan(ydata))
            xdata, ydata = x[..., kept], ydata[kept]
            if sigma is not None and sigma.size > 1:
                sigma = sigma[np.ix_(*[kept] * sigma.ndim)]
    if not ydata.size:
        raise DataError("ydata must not be empty.")
    return xdata, ydata, sigma


def _whitener(sigma: np.ndarray | None, rows: int) -> Function | None:
    """What turns residuals, or their Jacobian, into independent ones of variance 1."""
    if sigma is None:
        return None
    if sigma.ndim == 1 or sigma.size == 1:
        for k in np.flatnonzero(~(abs(sigma) > 0))[:1]:
            raise DataError(f"sigma[{k}] is {sigma.flat[k]:g}, which cannot be a standard deviation.")
        scale = 1 / sigma.ravel()
        return lambda values: (
            values.multiply(scale[:, None]) if is_sparse_matrix(values) else (scale * np.transpose(values)).T
        )
    from scipy.linalg import solve_triangular

    try:
        if not np.isfinite(sigma).all():
            raise np.linalg.LinAlgError
        root = np.linalg.cholesky(sigma)
    except np.linalg.LinAlgError:
        raise DataError(f"sigma must be positive definite, as the covariance of the {rows} points.") from None
    return lambda values: solve_triangular(root, values, lower=True, check_finite=False)


def _covariance(factor: np.ndarray, fixed: np.ndarray, exact: bool, scale: tuple[float, int] | None) -> np.ndarray:
    """As in SciPy, a bound that is active makes no difference."""
    n = len(fixed)
    if np.isfinite(factor).all() and (scale is None or scale[1] > 0):
        spread = spread_of(factor[:n, :n], np.eye(n)[:, ~fixed], EXACT if exact else _DIFFERENCED)
        if not spread.blind.size:
            root = spread.root if scale is None else spread.root * sqrt(scale[0] / scale[1])
            return root @ root.T
    from scipy.optimize import OptimizeWarning

    warnings.warn("Covariance of the parameters could not be estimated", OptimizeWarning, stacklevel=3)
    return np.full((n, n), np.inf)


def _details(result: Result, factor: np.ndarray, residuals: np.ndarray) -> dict[str, Any]:
    """`fjac` holds the transpose of the pivoted triangular factor, as MINPACK's does."""
    from scipy.linalg import qr

    n = len(result.x)
    q, r, pivots = qr(factor[:n, :n], pivoting=True, check_finite=False)
    fjac = np.zeros((n, max(len(residuals), n)))
    fjac[:, :n] = r.T
    counts = {"nfev": result.evaluations.function, "njev": result.evaluations.gradient}
    return counts | {"fvec": residuals, "fjac": fjac, "ipvt": pivots, "qtf": q.T @ factor[:n, n]}


def scipy_method(solver: str | Solver = "auto", **defaults: Any) -> Function:
    """One of our solvers as the `method` of `scipy.optimize.minimize`. `defaults` yield to that call's `options`."""
    resolve(solver, {})

    def method(
        fun: Function,
        x0: Any,
        args: tuple[Any, ...] = (),
        jac: Any = None,
        hess: Any = None,
        hessp: Any = None,
        bounds: Any = None,
        constraints: Any = (),
        callback: Function | None = None,
        **given: Any,
    ) -> Any:
        from scipy.optimize import OptimizeResult

        given = defaults | given
        show = given.pop("disp", False)
        chosen, options = _solver_options(solver, given, "scipy_method")
        if callback is not None:
            options["callback"] = _callback(callback)
        if hess is not None and not callable(hess):
            raise PluginError(f"scipy_method cannot honour hess={hess!r:.60}. Give a callable, or leave it out.")
        if hess is None and hessp is not None:
            hess = partial(_Products, hessp)
        calls = dict.fromkeys(("nfev", "njev", "nhev"), 0)

        def counted(function: Function, name: str) -> Function:
            def call(x: np.ndarray) -> Any:
                calls[name] += 1
                return function(x, *args)

            return call

        problem = Problem.from_functions(
            x0,
            objective=counted(fun, "nfev"),
            gradient=counted(jac, "njev") if jac is not None else None,
            hessian=counted(hess, "nhev") if hess is not None else None,
            bounds=bounds,
            constraints=_constraints(constraints, chosen),
        )
        result = solve(problem, chosen, **options)
        gradient = problem.gradient(result.x) if result.success else np.full(problem.n, np.nan)
        if show:
            print(f"{result.message} Objective {result.objective:.12g} after {result.iterations} iterations.")
        return OptimizeResult(
            x=result.x,
            fun=result.objective,
            jac=gradient,
            success=result.success,
            status=0 if result.success else 99 if result.stop == "callback" else STATUSES.index(result.status),
            message=result.message,
            nit=result.iterations,
            maxcv=result.violation,
            result=result,
            **calls,
        )

    return method


class _Products:
    """The Hessian that `hessp` gives. It becomes a matrix only for a solver that needs one."""

    def __init__(self, hessp: Function, x: np.ndarray, *args: Any) -> None:
        self._hessp, self._x, self._args = hessp, x, args

    def matvec(self, vector: np.ndarray) -> Any:
        return self._hessp(self._x, vector, *self._args)

    __matmul__ = matvec

    def toarray(self) -> np.ndarray:
        return np.array([self.matvec(direction) for direction in np.eye(len(self._x))])


def _constraints(given: Any, solver: Solver) -> list[Any]:
    constraints = [] if given is None else list(given) if isinstance(given, list | tuple) else [given]
    for k, constraint in enumerate(constraints):
        if isinstance(constraint, Mapping) and isinstance(constraint.get("type"), str):
            constraints[k] = {**constraint, "type": constraint["type"].lower()}
        elif np.any(getattr(constraint, "keep_feasible", False)):
            raise ProblemError(f"The solver '{solver.name}' cannot honour keep_feasible, in constraint {k + 1}.")
    return constraints


def _callback(callback: Function) -> Function:
    """SciPy calls back after each step but not at the start, and stops only for StopIteration."""
    from scipy.optimize import OptimizeResult

    if not callable(callback):
        raise ProblemError(f"'callback' must be a callable, not {callback!r:.60}.")
    try:
        wants_result = list(inspect.signature(callback).parameters) == ["intermediate_result"]
    except (TypeError, ValueError):
        wants_result = False

    def call(iterate: Any) -> None:
        if iterate.iteration and wants_result:
            callback(intermediate_result=OptimizeResult(x=iterate.x, fun=iterate.objective, nit=iterate.iteration))
        elif iterate.iteration:
            callback(iterate.x)

    return call

"""`Fit`: the result of a regression. Each statistic is computed when it is first read."""

import os
from math import nan
from typing import TYPE_CHECKING, Any, Literal, overload

import numpy as np

from nlp_framework.errors import ProblemError
from nlp_framework.inference.covariance import correlation_of, lengths
from nlp_framework.inference.standard_errors import Errors, find_errors, quantile
from nlp_framework.registry.solver import Solver
from nlp_framework.solving.result import Result, lazy

if TYPE_CHECKING:
    from nlp_framework.inference.bootstrap import Bootstrap, Progress
    from nlp_framework.inference.prediction import Band


class Fit(Result):
    """A `Result` with the statistics of a regression."""

    _FIELDS = (
        *Result._FIELDS,
        *("model", "loss", "rows", "absolute_sigma", "standard_errors", "notes", "covariance", "correlation"),
        *("degrees_of_freedom", "r_squared", "anova"),
    )

    absolute_sigma: bool = False
    """Whether the weights are taken as 1 / variance, so that the errors are not scaled by the residual variance."""

    @lazy
    def model(self) -> str:
        return self._problem._regression.model.text

    @lazy
    def loss(self) -> str | None:
        """As it was written; None for squares."""
        return self._problem._regression.model.loss

    @lazy
    def rows(self) -> int:
        """The rows that were fitted: those with no missing value and a weight above zero."""
        return self._problem._regression.rows

    @lazy
    def residuals(self) -> np.ndarray:
        """Response less prediction, not weighted, in the rows that were fitted."""
        data = self._problem._regression
        return data.values(data.model.response, self.x) - data.values(data.model.prediction, self.x)

    @lazy
    def standard_errors(self) -> dict[str, float]:
        """0 for a fixed parameter, and NaN where an error would mislead: `notes` says why."""
        return dict(zip(self.parameters, lengths(self._root, 1).tolist(), strict=True))

    @lazy
    def notes(self) -> dict[str, str]:
        """The reason, for each parameter that has no ordinary standard error."""
        return {self._problem.names[j]: reason for j, reason in sorted(self._errors.reasons.items())}

    @lazy
    def covariance(self) -> np.ndarray:
        with np.errstate(over="ignore"):
            return self._root @ self._root.T

    @lazy
    def correlation(self) -> np.ndarray:
        return correlation_of(self._root)

    @lazy
    def degrees_of_freedom(self) -> int:
        """The rows, less the rank of the Jacobian on the null space of the active constraints."""
        return self._errors.degrees_of_freedom

    @lazy
    def anova(self) -> dict[str, dict[str, float]] | None:
        """Weighted sums of squares, as SPSS tabulates them. None for a loss other than squares."""
        if self.loss is not None:
            return None
        data, freedom = self._problem._regression, self.degrees_of_freedom
        y = data.values(data.model.response, self.x)
        weights = None if data.model.weight is None else data.values(data.model.weight, self.x)

        def total(*factors: np.ndarray) -> float:
            terms = factors if weights is None else (*factors, weights)
            return float(np.einsum(",".join("i" * len(terms)) + "->", *terms))

        with np.errstate(all="ignore"):
            uncorrected = total(y, y)
            y -= y[0]  # so that a constant response has a corrected total of exactly 0
            y -= np.divide(total(y), self.rows if weights is None else weights.sum())
            corrected = total(y, y)
        sources = {
            "regression": (uncorrected - self.objective, self.rows - freedom),
            "residual": (self.objective, freedom),
            "uncorrected_total": (uncorrected, self.rows),
            "corrected_total": (corrected, self.rows - 1),
        }
        return {
            source: {"sum_of_squares": size, "degrees_of_freedom": count, "mean_square": size / count if count else nan}
            for source, (size, count) in sources.items()
        }

    @lazy
    def r_squared(self) -> float:
        """1 - residual / corrected total. NaN for a loss other than squares, or a response that does not vary."""
        total = self.anova["corrected_total"]["sum_of_squares"] if self.anova else nan
        return 1 - self.objective / total if total > 0 else nan

    @lazy
    def warnings(self) -> list[str]:
        return [*self._problem.warnings, *self._errors.warnings(self._problem.names)]

    def intervals(self, level: float = 0.95, method: Literal["t", "profile"] = "t") -> dict[str, tuple[float, float]]:
        """Confidence intervals: symmetric ones from the standard errors, or by profiling the sum of squares."""
        t = self._quantile(level)
        if method == "profile":
            from nlp_framework.inference.profile import profile_intervals

            return dict(zip(self.parameters, profile_intervals(self, t), strict=True))
        if method != "t":
            raise ProblemError(f"'method' must be 't' or 'profile', not {method!r:.60}.")
        widths = {name: t * error if error else 0.0 for name, error in self.standard_errors.items()}
        return {name: (x - widths[name], x + widths[name]) for name, x in self.parameters.items()}

    @overload
    def predict(self, data: Any = None, *, band: None = None, **options: Any) -> np.ndarray: ...

    @overload
    def predict(self, data: Any = None, *, band: Literal["confidence", "prediction"], **options: Any) -> "Band": ...

    def predict(
        self, data: Any = None, *, band: str | None = None, level: float = 0.95, weights: Any = None, **options: Any
    ) -> "np.ndarray | Band":
        """The model's right side at `data`, or in the rows that were fitted. `options` say how a file is read.

        With `band`, the result is (value, lower, upper): "confidence" for the curve, "prediction" for a new
        observation. The new rows' `weights` are needed if the fit's cannot be computed from `data`.
        """
        from nlp_framework.files.table import TABLE_OPTIONS
        from nlp_framework.inference.prediction import predict

        for name in options.keys() - set(TABLE_OPTIONS if data is not None else ()):
            raise ProblemError(f"predict has no option '{name}'. Give new data as a mapping, such as {{'x': [1, 2]}}.")
        return predict(self, data, band, level, weights, options)

    def bootstrap(
        self,
        samples: int | None = None,
        seed: int | None = 0,
        *,
        solver: str | Solver | None = None,
        threads: int | None = None,
        progress: "Progress" = False,
    ) -> "Bootstrap":
        """Refit to `samples` draws of the rows, by default 10 p (p + 1) / 2. A seed of None is drawn afresh.

        `solver` is by default the fit's.
        `progress` is True for a bar on standard error, or is called with (done, total).
        """
        from nlp_framework.inference.bootstrap import run_bootstrap

        return run_bootstrap(
            self, samples, seed, *(self._refitter if solver is None else (solver, {})), threads, progress
        )

    def summary(self, level: float = 0.95, method: Literal["t", "profile"] = "t") -> str:
        """Estimates, standard errors, intervals, correlations, the ANOVA table and any warnings."""
        from nlp_framework.inference.summary import as_text, describe_fit

        return as_text(describe_fit(self, level, {method: self.intervals(level, method)}), self.warnings)

    def plot(self, path: str | os.PathLike[str] | None = None, *, level: float = 0.95) -> Any:
        """A Matplotlib figure of the data, the curve, its bands and the residuals, saved to `path` if that is given."""
        from nlp_framework.inference.plot import plot_fit

        return plot_fit(self, path, level)

    def _repr_html_(self) -> str:
        from nlp_framework.inference.summary import as_html, describe_fit

        return as_html(describe_fit(self, 0.95, {"t": self.intervals()}), self.warnings)

    def __getstate__(self) -> dict[str, Any]:
        solver, options = self._refitter
        request = solver if isinstance(solver, str) else solver.name, options
        kept = {name: getattr(self, name) for name in ("absolute_sigma", "_problem", "_errors")}
        return super().__getstate__() | kept | {"_request": request}

    @lazy
    def _problem(self) -> Any:
        return self._outcome.problem

    @lazy
    def _errors(self) -> Errors:
        sides = self._outcome.constraints()[2]
        return find_errors(self._problem, self.x, self.objective, sides, self.success, self.absolute_sigma)

    @lazy
    def _root(self) -> np.ndarray:
        return self._errors.root(len(self.x))

    @property
    def _refitter(self) -> tuple[str | Solver, dict[str, Any]]:
        solver, options = self._request or (self._outcome.solver, {})
        return solver, {name: value for name, value in options.items() if name != "callback"}

    def _quantile(self, level: float) -> float:
        return quantile(level, None if self.absolute_sigma else self.degrees_of_freedom)

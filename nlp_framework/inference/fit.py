"""`Fit`: the result of a regression. What its methods need is imported on first use."""

import os
from typing import TYPE_CHECKING, Any, Literal, overload

import numpy as np

from nlp_framework.errors import ProblemError
from nlp_framework.inference.estimates import Estimates
from nlp_framework.registry.solver import Solver

if TYPE_CHECKING:
    from nlp_framework.inference.bootstrap import Bootstrap, Progress
    from nlp_framework.inference.prediction import Band


class Fit(Estimates):
    """A `Result` with the statistics of a regression."""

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

    @property
    def _refitter(self) -> tuple[str | Solver, dict[str, Any]]:
        solver, options = self._request or (self._outcome.solver, {})
        return solver, {name: value for name, value in options.items() if name != "callback"}

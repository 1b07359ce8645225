"""The statistics of a regression, from which its intervals, bands and reports are made."""

from collections.abc import Iterable
from math import nan
from typing import Any

import numpy as np

from nlp_framework.core.usage import idle_options
from nlp_framework.inference.standard_errors import Errors, find_errors, quantile
from nlp_framework.linalg.covariance import correlation_of, lengths
from nlp_framework.solving.result import Result, lazy


class Estimates(Result):
    """The attributes of a `Fit`. Each is computed when it is first read."""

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

    def covariance_of(self, names: Iterable[str]) -> np.ndarray:
        """The rows and columns of `covariance` for these parameters, in this order."""
        from nlp_framework.solving.uncertainty import positions_of

        chosen = positions_of(names, {name: j for j, name in enumerate(self.parameters)})
        return self.covariance[np.ix_(chosen, chosen)]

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
        idle = idle_options([self._outcome.usage()])
        return [*self._problem.warnings, *idle, *self._errors.warnings(self._problem.names)]

    @lazy
    def _problem(self) -> Any:
        return self._outcome.problem

    @lazy
    def _errors(self) -> Errors:
        return find_errors(self._problem, self.x, self.objective, self._outcome, self.success, self.absolute_sigma)

    @lazy
    def _root(self) -> np.ndarray:
        return self._errors.root(len(self.x))

    def _quantile(self, level: float) -> float:
        return quantile(level, None if self.absolute_sigma else self.degrees_of_freedom)

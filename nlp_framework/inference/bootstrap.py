"""The bootstrap of SPSS CNLR: rows are drawn with replacement, and each sample is fitted from the estimate."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from numbers import Integral
from typing import Any

import numpy as np

from nlp_framework import limits
from nlp_framework.core.usage import Usage, idle_options
from nlp_framework.errors import ProblemError
from nlp_framework.inference.estimates import Estimates
from nlp_framework.inference.refits import ACCEPTABLE, refit
from nlp_framework.inference.standard_errors import listing, quantile
from nlp_framework.inference.summary import Grid, as_html, as_text, describe_correlations, format_end, format_number
from nlp_framework.linalg.covariance import correlation_of, lengths
from nlp_framework.solving.reasons import FIXED, UNIDENTIFIABLE
from nlp_framework.solving.result import lazy, plain

Progress = bool | Callable[[int, int], object]

_PICKS_AT_A_TIME = 1 << 22
_FEWEST_AT_A_TIME = 8  # samples: enough to occupy several threads


class Bootstrap:
    """`samples` refits, of which `failed` did not converge. The others are the rows of `estimates`."""

    def __init__(self, fit: Estimates, estimates: np.ndarray, samples: int, seed: int, idle: list[str]) -> None:
        self.estimates = estimates
        self.samples = samples
        self.failed = samples - len(estimates)
        self.seed = seed
        self.parameters = fit.parameters
        self._fit = fit
        self._idle = idle

    @lazy
    def standard_errors(self) -> dict[str, float]:
        return dict(zip(self.parameters, lengths(self._root, 1).tolist(), strict=True))

    @lazy
    def covariance(self) -> np.ndarray:
        return self._root @ self._root.T

    @lazy
    def correlation(self) -> np.ndarray:
        return correlation_of(self._root)

    @lazy
    def trimmed_range(self) -> dict[str, tuple[float, float]]:
        """The extremes that remain once the floor(0.025 m) least and greatest of the m estimates are set aside."""
        ends = np.full((len(self.parameters), 2), np.nan)
        if len(self.estimates) > 1:
            trimmed = len(self.estimates) // 40
            ends = np.sort(self.estimates, axis=0)[[trimmed, -1 - trimmed]].T
            ends[self._with_reason(UNIDENTIFIABLE)] = np.nan
        return {name: (low, high) for name, (low, high) in zip(self.parameters, ends.tolist(), strict=True)}

    def intervals(self, level: float = 0.95) -> dict[str, tuple[float, float]]:
        """Each estimate, less and plus Student's t times its bootstrap standard error."""
        t, errors = quantile(level, self._fit.degrees_of_freedom), self.standard_errors
        return {name: (x - t * errors[name], x + t * errors[name]) for name, x in self.parameters.items()}

    @lazy
    def warnings(self) -> list[str]:
        found = [warning for warning in self._idle if warning not in self._fit.warnings]
        if self.failed:
            found.append(
                f"{self.failed:,} of {self.samples:,} bootstrap refits failed and were left out, so the bootstrap's "
                "errors may be too small."
            )
        if unknown := self._with_reason(UNIDENTIFIABLE):
            names = listing(list(self.parameters)[j] for j in unknown)
            found.append(f"The bootstrap gives no error for {names}, which the data cannot determine.")
        return found

    def summary(self) -> str:
        return as_text(describe_bootstrap(self), self.warnings)

    def to_dict(self) -> dict[str, Any]:
        names = ("samples", "failed", "seed", "standard_errors", "trimmed_range", "covariance", "correlation")
        return {name: plain(getattr(self, name)) for name in (*names, "warnings")}

    def __repr__(self) -> str:
        shown = ", ".join(f"{name}±{error:.4g}" for name, error in list(self.standard_errors.items())[:8])
        return f"<Bootstrap of {self.samples} samples, {self.failed} failed: {shown}>"

    def _repr_html_(self) -> str:
        return as_html(describe_bootstrap(self), self.warnings)

    @lazy
    def _root(self) -> np.ndarray:
        if len(self.estimates) < 2:
            return np.full((len(self.parameters), 1), np.nan)
        shifted = self.estimates - self.estimates[0]  # so that a constant has an error of exactly 0
        root = (shifted - shifted.mean(axis=0)).T / np.sqrt(len(shifted) - 1)
        root[self._with_reason(FIXED)] = 0
        root[self._with_reason(UNIDENTIFIABLE)] = np.nan
        return root

    def _with_reason(self, reason: str) -> list[int]:
        return [j for j, found in self._fit._errors.reasons.items() if found == reason]


def describe_bootstrap(bootstrap: Bootstrap) -> list[str | Grid]:
    rows = [["parameter", "estimate", "standard error", "95% lower", "95% upper", "trimmed lower", "trimmed upper"]]
    for name, ends in bootstrap.intervals().items():
        error = bootstrap.standard_errors[name]
        cells = (format_end(end, error) for end in (*ends, *bootstrap.trimmed_range[name]))
        rows.append([name, format_number(bootstrap.parameters[name], 10), format_number(error), *cells])
    return [
        f"Bootstrap: {bootstrap.samples:,} samples, {bootstrap.failed:,} failed, seed {bootstrap.seed}",
        Grid(rows),
        *describe_correlations(list(bootstrap.parameters), bootstrap.correlation),
    ]


def run_bootstrap(
    fit: Estimates,
    samples: Any,
    seed: Any,
    solver: Any,
    options: dict[str, Any],
    threads: int | None,
    progress: Progress,
) -> Bootstrap:
    problem = fit._problem
    if not fit.success:
        raise ProblemError(f"The bootstrap needs a fit that converged, but this one's status is '{fit.status}'.")
    if samples is None:
        p = max(int(np.sum(problem.lower < problem.upper)), 1)
        samples = 10 * p * (p + 1) // 2
    most = limits.MATRIX_ENTRIES // problem.n
    if not isinstance(samples, Integral) or not 2 <= int(samples) <= most:
        raise ProblemError(f"'samples' must be a whole number from 2 to {most:,}, not {samples!r:.60}.")
    if seed is None:
        seed = np.random.default_rng().integers(1 << 32)
    if not isinstance(seed, Integral) or int(seed) < 0:
        raise ProblemError(f"'seed' must be a whole number that is not negative, or None, not {seed!r:.60}.")
    samples, rows, generator = int(samples), problem._regression.rows, np.random.default_rng(int(seed))
    at_a_time, found = max(_PICKS_AT_A_TIME // rows, _FEWEST_AT_A_TIME), []
    usages: set[Usage] = set()
    with _reporting(progress, samples) as advance:
        shared: dict[str, Any] = dict(starts=fit.x, threads=threads, usages=usages, progress=advance)
        for first in range(0, samples, at_a_time):
            picks = generator.integers(rows, size=(min(at_a_time, samples - first), rows))
            batch = refit(problem, solver, options, len(picks), picks=picks, **shared)
            found.append(batch.x[batch.verdict <= ACCEPTABLE])
    return Bootstrap(fit, np.concatenate(found), samples, int(seed), idle_options(usages))


@contextmanager
def _reporting(progress: Progress, total: int) -> Iterator[Callable[[int], None] | None]:
    """What the workers call with the number of fits that they have just finished."""
    if callable(progress):
        lock, done = threading.Lock(), 0

        def advance(count: int) -> None:
            nonlocal done
            with lock:
                done += count
                progress(done, total)

        yield advance
    elif progress:
        from rich import console
        from rich import progress as bars

        columns = ("Bootstrap", bars.BarColumn(), bars.MofNCompleteColumn(), bars.TimeRemainingColumn())
        with bars.Progress(*columns, console=console.Console(stderr=True), redirect_stdout=False) as bar:
            task = bar.add_task("", total=total)
            yield lambda count: bar.advance(task, count)
    else:
        yield None

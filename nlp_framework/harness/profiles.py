"""Performance profiles (Dolan and Moré 2002) and data profiles (Moré and Wild 2009).

Each function takes `costs[p, s]`, what solver s spent to solve problem p: infinity where it did not solve it, and NaN
where it did not take it. Neither ever raises a profile, and every row counts in the denominator, also one that nobody
solved. To compare solvers on the problems that they all take, pass only those rows.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike


class Profile(NamedTuple):
    """A step function, continuous from the right: `counts[k]` of the `problems` are solved within `steps[k]`."""

    steps: np.ndarray
    counts: np.ndarray
    problems: int

    def at(self, limit: float) -> float:
        """The share of the problems that are solved within `limit`."""
        return float(self.shares(limit))

    def shares(self, limits: ArrayLike) -> np.ndarray:
        """`at`, for many limits."""
        return np.append(0, self.counts)[np.searchsorted(self.steps, np.asarray(limits), side="right")] / max(
            self.problems, 1
        )


def performance_ratios(costs: ArrayLike, resolution: float = 1.0) -> np.ndarray:
    """r[p, s] = costs[p, s] / min(costs[p, :]). Solvers that tie for the least all get 1; infinity and NaN stay.

    A cost below `resolution`, the least that can be measured, is raised to it. Otherwise one run that took no
    iterations would make every other run's ratio infinite, as if it had failed.
    """
    if not 0 < resolution < np.inf:
        raise ValueError(f"The resolution must be positive and finite, not {resolution}.")
    raised = np.maximum(_table(costs), resolution)
    solved = np.isfinite(raised)
    least = np.min(raised, axis=1, keepdims=True, where=solved, initial=np.inf)
    return np.divide(raised, least, out=raised.copy(), where=solved)


def performance_profiles(costs: ArrayLike, resolution: float = 1.0) -> list[Profile]:
    """For each solver, ρ(τ): the share of the problems that it solves within τ times the least cost."""
    return _distributions(performance_ratios(costs, resolution))


def data_profiles(costs: ArrayLike, sizes: ArrayLike) -> list[Profile]:
    """For each solver, d(κ): the share that it solves within κ (n + 1) evaluations, where n = `sizes[p]`."""
    table, n = _table(costs), np.asarray(sizes, dtype=float)
    if n.shape != table.shape[:1] or not np.all((n >= 0) & (n < np.inf)):
        raise ValueError(f"The sizes must be {len(table)} numbers of parameters, one for each row of the costs.")
    return _distributions(table / (n[:, None] + 1))


def _table(costs: ArrayLike) -> np.ndarray:
    table = np.asarray(costs, dtype=float)
    if table.ndim != 2 or np.any(table < 0):
        raise ValueError("The costs must be a table of problems by solvers, with no negative entry.")
    return table


def _distributions(table: np.ndarray) -> list[Profile]:
    tallies = (np.unique(column[np.isfinite(column)], return_counts=True) for column in table.T)
    return [Profile(steps, np.cumsum(counts), len(table)) for steps, counts in tallies]

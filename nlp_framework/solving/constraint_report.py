"""A result's constraints and bounds, as they were written."""

from itertools import compress
from typing import Any

import numpy as np


class ConstraintReport:
    """`values`, `multipliers` and `sides` have an entry for each parameter, then for each row of the constraints."""

    def __init__(self, problem: Any, values: np.ndarray, multipliers: np.ndarray, sides: np.ndarray) -> None:
        self._names, positions, self._lower, self._upper, coefficients, offsets = problem._written_columns()
        self._active, self._multipliers = sides[positions] != 0, multipliers[positions]
        bounds = np.flatnonzero(positions < problem.n)
        j = positions[bounds]
        with np.errstate(all="ignore"):
            self._values = coefficients * values[positions] + offsets
            ends = [((end - offsets) / coefficients)[bounds] for end in (self._lower, self._upper)]
            shares = multipliers[j] / coefficients[bounds]
        limits = np.where(sides[j] > 0, problem.lower[j], problem.upper[j])
        self._active[bounds] &= (limits == ends[0]) | (limits == ends[1])
        # Several constraints may bound one parameter. The first that sets the active limit takes its weight.
        setting = np.flatnonzero(self._active[bounds])
        first = setting[np.unique(j[setting], return_index=True)[1]]
        self._multipliers[bounds] = 0
        self._multipliers[bounds[first]] = shares[first]

        bounded = np.flatnonzero((problem.lower > -np.inf) | (problem.upper < np.inf))
        self._bounded = [problem.names[j] for j in bounded.tolist()]
        self._bounds_active, self._bounds_multipliers = sides[bounded] != 0, multipliers[bounded]

    def constraints(self) -> dict[str, dict[str, Any]]:
        columns = self._values, self._lower, self._upper, self._active, self._multipliers
        return {
            name: {"value": value, "lower": lower, "upper": upper, "active": active, "multiplier": multiplier}
            for name, value, lower, upper, active, multiplier in zip(
                self._names, *(column.tolist() for column in columns), strict=True
            )
        }

    def multipliers(self) -> dict[str, float]:
        values = np.append(self._multipliers, self._bounds_multipliers).tolist()
        return dict(zip([*self._names, *self._bounded], values, strict=True))

    def active(self) -> list[str]:
        return list(compress([*self._names, *self._bounded], np.append(self._active, self._bounds_active).tolist()))

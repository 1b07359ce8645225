"""The slopes of a function of one variable, against those that were given for it.

No one step suits every scale. So a slope that fails at the usual step is differenced on a ladder of steps, and is
called wrong only where neighbouring steps agree with each other and not with it.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

EPSILON = float(np.finfo(float).eps)
_AGREED = 1e-4  # a relative difference below this is never reported
_RUNG = 4.3  # not a power of 2, so that rounded values cannot give equal slopes by accident
_MOST_RUNGS = 60


class Line(NamedTuple):
    function: Callable[[float], np.ndarray]
    centre: float
    lower: float
    upper: float
    base: np.ndarray
    """The values at the centre."""

    def compare(self, given: np.ndarray, noise: np.ndarray) -> tuple[np.ndarray, np.ndarray, bool]:
        """The outputs whose slopes are wrong, what those should be, and whether all could be checked."""
        size = max(abs(self.centre), 1.0)
        slope, *chords = self.rung(6e-6 * size)
        confirmed = np.isfinite(slope) & (abs(slope - given) <= 0.1 * _AGREED * abs(slope))
        doubtful = np.flatnonzero(~(confirmed & (abs(chords[0] - chords[1]) <= abs(slope))))
        if not len(doubtful):
            return doubtful, slope[doubtful], True
        top, bottom = 3 * size, 1e-14 * (abs(self.centre) or 1e-8)
        top = min(top, max(self.upper - self.centre, self.centre - self.lower) / 2)
        count = int(np.clip((np.log(top) - np.log(max(bottom, 1e-300))) / np.log(_RUNG), 3, _MOST_RUNGS))
        steps = top / _RUNG ** np.arange(count + 1)
        ladder = np.array([self.rung(step)[:, doubtful] for step in steps])
        wrong, expected = _judge(given[doubtful], ladder, steps[:, None], noise[doubtful], self.centre)
        return doubtful[wrong], expected[wrong], bool(np.isfinite(ladder[:, 0]).any(axis=0).all())

    def rung(self, step: float) -> np.ndarray:
        """The slope of a parabola through three points, and those of its two chords. Near a bound it is one-sided."""
        function, centre, lower, upper, base = self
        places = [centre - step, centre + step]
        if places[0] < lower or places[1] > upper:
            room = upper - centre if upper - centre >= centre - lower else lower - centre
            step = np.copysign(min(step, abs(room) / 2), room)
            places = [centre + step, min(max(centre + 2 * step, lower), upper)]
        chords = []
        for place in places:
            try:
                chords.append((function(place) - base) / (place - centre))
            except Exception:
                chords.append(base * np.nan)  # a long step may leave the function's domain
        a, b = places[0] - centre, places[1] - centre
        return np.array([chords[0] * (b / (b - a)) - chords[1] * (a / (b - a)), *chords])


def _judge(
    given: np.ndarray, ladder: np.ndarray, steps: np.ndarray, noise: np.ndarray, x: float
) -> tuple[np.ndarray, np.ndarray]:
    """Which entries are wrong, and the best estimate of each. `ladder` is indexed by step, kind of slope and entry."""
    slope, first, second = ladder.transpose(1, 0, 2)
    change, bend = abs(np.diff(slope, axis=0)), abs(first - second)
    # The last term: x itself is only known to rounding, and the derivative changes with it.
    error = noise / steps + 100 * EPSILON * abs(x) * bend / steps
    error[1:-1] += change[:-1] + change[1:]
    error[[0, -1]] = np.inf
    error[~np.isfinite(error)] = np.inf
    resolved = (error < 0.02 * abs(slope)) & (bend < 0.5 * abs(slope))
    clear = resolved.any(axis=0)
    best = np.where(resolved | ~clear, error, np.inf).argmin(axis=0), np.arange(len(given))
    gap = abs(slope - given)
    # A function may have one slope on a large scale and another on a small one. Agreement with either will do.
    rival = abs(slope - slope[best]) > error + error[best]
    rival[1:-1] &= (error[1:-1] <= error[:-2]) & (error[1:-1] <= error[2:])
    agrees = resolved & ((gap <= _AGREED * abs(given)) | (rival & (gap <= 10 * error)))
    differs = (gap[best] > 10 * error[best]) & ~agrees.any(axis=0)
    # Where no step shows a slope, an entry is wrong if it promises far more than the least change that was seen.
    changes = np.concatenate([abs(first), abs(second)]) * np.concatenate([steps, steps])
    least = np.where(changes > 0, changes, np.inf).min(axis=0)
    promise, floor = abs(given) * steps, np.maximum(noise, np.where(least < np.inf, least, 0))
    level = np.maximum(abs(first), abs(second)) < 0.1 * abs(given)
    doubted = np.logical_or.accumulate((~level & (promise > 10 * floor))[::-1])[::-1]  # by this step or a shorter
    absent = ((promise > 1e3 * floor) & ~doubted & (steps <= 1e-3 * (abs(x) or 1.0))).sum(axis=0) >= 2
    return ~np.isfinite(given) | np.where(clear, differs, absent), slope[best]

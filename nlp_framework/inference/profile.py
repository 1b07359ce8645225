"""Profile-likelihood intervals: the values of a parameter at which a refit of the others is not significantly worse.

With S the sum of squares, the ends are where tau = sqrt(S - S_min) / sigma reaches the t quantile (Bates and Watts,
Nonlinear Regression Analysis, section 6.1).
"""

from math import inf, isfinite, nan, sqrt

from nlp_framework.errors import ProblemError
from nlp_framework.inference.estimates import Estimates
from nlp_framework.linalg.covariance import lengths
from nlp_framework.problem.definition import variant
from nlp_framework.solving.engine import run_solver
from nlp_framework.solving.reasons import FIXED, UNIDENTIFIABLE

_FARTHEST = 1e8  # first steps: an end that lies beyond this is reported as infinite
_TOLERANCE = 1e-8


def profile_intervals(fit: Estimates, t: float) -> list[tuple[float, float]]:
    errors, n = fit._errors, len(fit.x)
    ends = []
    for j, (x, error) in enumerate(zip(fit.x.tolist(), fit.standard_errors.values(), strict=True)):
        if errors.reasons.get(j) == FIXED:
            ends.append((x, x))
        elif errors.obstacle or errors.reasons.get(j) == UNIDENTIFIABLE:
            ends.append((nan, nan))
        elif errors.sigma == 0 or x + t * error == x:
            ends.append((x, x))
        else:
            if not error > 0:
                column = float(lengths(fit._problem._factor(fit.x)[:n, :n], 0)[j])
                error = errors.sigma / column if 0 < column < inf else 1e-3 * (abs(x) or 1.0)
            ends.append((_Profile(fit, j, t).end(-t * error), _Profile(fit, j, t).end(t * error)))
    return ends


class _Profile:
    """One side of one parameter's profile."""

    def __init__(self, fit: Estimates, j: int, t: float) -> None:
        self.fit, self.j, self.t = fit, j, t
        lower, upper = fit._problem.lower.copy(), fit._problem.upper.copy()
        lower[j] = upper[j] = fit.x[j]  # a held parameter's bounds follow its start
        self.problem = variant(fit._problem, lower=lower, upper=upper, held=(*fit._problem.held, j))
        self.inside = fit.x.copy()
        """The farthest point that is known to lie in the interval. Each refit starts from it."""

    def excess(self, value: float) -> float:
        """tau - t, which is infinite where the model is undefined or the constraints cannot be met."""
        fit, start = self.fit, self.inside.copy()
        start[self.j] = value
        try:
            outcome = run_solver(self.problem, "auto", start, None, {})
        except ProblemError:
            return inf
        if outcome.worst >= 0 or not isfinite(outcome.objective):
            return inf
        rise = (outcome.objective - fit.objective) / fit._errors.sigma**2
        if rise < -1e-2 and outcome.objective < (1 - 1e-6) * fit.objective:
            warning = f"Profiling '{fit._problem.names[self.j]}' found a better fit: this one is a local minimum."
            if warning not in fit.warnings:
                fit.warnings.append(warning)
        excess = sqrt(max(rise, 0.0)) - self.t
        if excess < 0:
            self.inside = outcome.x()
        return excess

    def end(self, step: float) -> float:
        """Walk outwards from the estimate until the profile passes the quantile, or a bound is met."""
        origin = near = float(self.inside[self.j])
        bound = float((self.fit._problem.upper if step > 0 else self.fit._problem.lower)[self.j])
        below, distance = -self.t, step / 4
        while near != bound and abs(distance) < _FARTHEST * abs(step):
            far = min(origin + distance, bound) if step > 0 else max(origin + distance, bound)
            if near == origin or abs(near) > 2e-3 * abs(origin):
                # Many models have a pole near zero, with a second valley behind it, so zero is never leapt over.
                far = 1e-3 * near if far * near < 0 else far
            above = self.excess(far)
            if above >= 0:
                crossing, settled = self.crossing(near, below, far, above)
                # A refit from afar may have missed the valley. Then it is no worse from close by, and the walk goes on.
                if settled or (above := self.excess(far)) >= 0:
                    return crossing
            near, below = far, above
            growth = min(max(1.05 * self.t / max(above + self.t, 1e-3 * self.t), 1.3), 2.5)
            distance = growth * max(far - origin, 1e-3 * step, key=abs)
        return bound

    def crossing(self, near: float, below: float, far: float, above: float) -> tuple[float, bool]:
        """The Illinois method, and whether it found a root rather than a jump. Beside an infinite value it bisects."""
        width, last = abs(far - near), 0
        for _ in range(100):
            value = near + (far - near) * (min(max(below / (below - above), 1e-3), 1 - 1e-3) if above < inf else 0.5)
            if value in (near, far) or abs(far - near) < 1e-2 * _TOLERANCE * width:
                break
            excess = self.excess(value)
            if abs(excess) < _TOLERANCE * self.t:
                return value, True
            if excess < 0:
                near, below, above, last = value, excess, above / (2 if last < 0 else 1), -1
            else:
                far, above, below, last = value, excess, below / (2 if last > 0 else 1), 1
        return near, False

"""A fit's standard errors, and the reason for each that would mislead."""

from collections.abc import Iterable
from math import nan, sqrt
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from nlp_framework.errors import ProblemError, UnsupportedProblem
from nlp_framework.linalg.covariance import Spread, lengths
from nlp_framework.problem.definition import variant
from nlp_framework.solving.reasons import (
    AT_BOUND,
    AT_KINK,
    FIXED,
    NO_FREEDOM,
    NO_JACOBIAN,
    NO_SOLUTION,
    OTHER_LOSS,
    PINNED,
    UNIDENTIFIABLE,
    analyse,
)

_ADVICE = {
    AT_BOUND: "No standard error for {names}: at a bound, an estimate is not normally distributed. The other errors "
    "take it as fixed there. Use a profile interval or the bootstrap.",
    PINNED: "No standard error for {names}: the active constraints set the value. Use a profile interval or the "
    "bootstrap.",
    AT_KINK: "No standard error for {names}: the minimum is at a kink of abs, min, max or where, so the Jacobian "
    "differs from one side of it to the other. Use a profile interval or the bootstrap.",
    UNIDENTIFIABLE: "The data cannot determine {names}: other values fit equally well, so there is no standard error. "
    "Fix a parameter, or simplify the model.",
    NO_SOLUTION: "No standard errors, because the fit did not converge.",
    OTHER_LOSS: "No standard errors, because their formula holds for squares and not for this loss. Use the bootstrap.",
    NO_FREEDOM: "No standard errors, because no degrees of freedom are left to estimate the residual variance. Add "
    "data, or give true weights and absolute_sigma.",
    NO_JACOBIAN: "No standard errors, because the Jacobian at the estimate is not finite or is too large to factor.",
}


class Errors(NamedTuple):
    spread: Spread | None
    degrees_of_freedom: int
    sigma: float
    """The standard deviation of a row of weight 1. NaN if there is an `obstacle`."""
    obstacle: str | None
    """What rules out every standard error."""
    reasons: dict[int, str]
    """By position, for the parameters that have no standard error or are fixed."""

    @property
    def obstacle_to_bands(self) -> str | None:
        return self.obstacle or (f"the minimum is {AT_KINK}" if AT_KINK in self.reasons.values() else None)

    def root(self, n: int) -> np.ndarray:
        """The covariance is `root @ root.T`."""
        root = np.zeros((n, 1))
        if self.spread is not None and self.spread.rank:
            root = self.sigma * self.spread.root
        for j, reason in self.reasons.items():
            root[j] = 0.0 if reason == FIXED else nan
        return root

    def warnings(self, names: tuple[str, ...]) -> list[str]:
        groups = {reason: [names[j] for j, found in self.reasons.items() if found == reason] for reason in _ADVICE}
        return [
            _ADVICE[reason].format(names=listing(group))
            for reason, group in groups.items()
            if group or reason == self.obstacle
        ]


def find_errors(
    problem: Any, x: np.ndarray, objective: float, outcome: Any, success: bool, absolute_sigma: bool
) -> Errors:
    """`outcome` is the verdict at `x`, which knows the active constraints and the kinks."""
    n, data, sides = problem.n, problem._regression, outcome.constraints()[2]
    fixed = problem.lower == problem.upper
    reasons = dict.fromkeys(np.flatnonzero(fixed).tolist(), FIXED)
    spread = _analyse(problem, x, outcome.factor(), sides != 0, reasons) if success else None
    freedom = data.rows - (data.model.unknowns if spread is None else spread.rank)
    obstacle = None
    if spread is None:
        obstacle = NO_JACOBIAN if success else NO_SOLUTION
    elif data.model.loss is not None:
        obstacle = OTHER_LOSS
    elif freedom < 1 and not absolute_sigma:
        obstacle = NO_FREEDOM
    if obstacle is None:
        reasons = dict.fromkeys(range(n), AT_KINK) | reasons if outcome.at_kink else reasons
        return Errors(spread, freedom, 1.0 if absolute_sigma else sqrt(objective / freedom), None, reasons)
    told = {j: reason for j, reason in reasons.items() if reason in (FIXED, UNIDENTIFIABLE)}
    return Errors(spread, freedom, nan, obstacle, dict.fromkeys(range(n), obstacle) | told)


def _analyse(
    problem: Any, x: np.ndarray, known: np.ndarray | None, active: np.ndarray, reasons: dict[int, str]
) -> Spread | None:
    n = problem.n
    try:
        if problem.least_squares:
            factor = (problem._factor(x) if known is None else known)[:n, :n]
        else:
            factor = _factor_for_loss(problem, x)
    except UnsupportedProblem:
        return None
    return analyse(problem, x, factor, active, reasons)


def _factor_for_loss(problem: Any, x: np.ndarray) -> np.ndarray:
    """A matrix that is blind to a direction only if no row's residual and no row's loss changes along it."""
    from nlp_framework.expressions.formulas import Formulas

    formulas, model, n = problem._formulas, problem._regression.model, problem.n
    graph = formulas.graph.copy()
    factors = []
    for node in (graph.apply("-", model.prediction, model.response), formulas.per_row):
        squares = Formulas(graph, n, formulas.constraints, per_row=node, squared=True, columns=formulas.columns)
        factor = variant(problem, _formulas=squares, least_squares=True)._factor(x)[:n, :n]
        factors.append(factor)
    first, second = (lengths(factor, 0) for factor in factors)
    both = (first > 0) & (second > 0)
    return np.vstack([factors[0], factors[1] * (np.median(first[both] / second[both]) if both.any() else 1.0)])


def quantile(level: float, freedom: int | None) -> float:
    """The half-width of a two-sided interval, in standard errors: Student's t, or normal for None."""
    from scipy.special import ndtri, stdtrit

    if not isinstance(level, Real) or not 0 < level < 1:
        raise ProblemError(f"'level' must lie between 0 and 1, as 0.95 does, not {level!r:.60}.")
    tail = (1 - float(level)) / 2
    return -float(ndtri(tail) if freedom is None else stdtrit(freedom, tail))


def listing(names: Iterable[str]) -> str:
    quoted = [f"'{name}'" for name in names]
    if len(quoted) > 20:
        quoted[20:] = [f"{len(quoted) - 20} more"]
    return " and ".join(filter(None, [", ".join(quoted[:-1]), *quoted[-1:]]))

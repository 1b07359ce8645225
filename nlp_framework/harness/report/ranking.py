"""Which solver to use: the most problems solved, and then the fewest evaluations."""

import math
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from nlp_framework.harness.judging import Outcome
from nlp_framework.harness.profiles import performance_ratios
from nlp_framework.harness.report.comparison import RESOLUTIONS, Comparison, ProblemSet

_NEARLY = 0.95  # a solver that solves this share of what the first does is worth naming, if it is clearly cheaper
_CLEARLY = 0.8
# On a machine that does anything else, the ratio of two timings is uncertain by at least this factor.
_TIMING_NOISE = 1.5
_STANDARD_ERRORS = 2  # by which a difference in time must stand out

Ratios = dict[str, dict[str, np.ndarray]]
"""By measure and solver, the performance ratio on each problem."""


@dataclass(frozen=True)
class Standing:
    """One solver's results on a set of problems."""

    solver: str
    rank: int | None
    """None unless it takes every problem that any solver takes: results on different problems do not compare."""
    taken: int
    solved: int
    outcomes: dict[str, int]
    ratios: dict[str, float | None]
    """For each measure, the geometric mean of its performance ratios over the problems that it solved."""


@dataclass(frozen=True)
class Ranking:
    title: str
    problems: int
    advice: str
    standings: list[Standing]


def rank(comparison: Comparison, problems: ProblemSet) -> Ranking:
    rows = problems.compared
    taken = comparison.taken[rows]
    possible = int(taken.any(axis=1).sum())
    ratios = {
        name: dict(zip(comparison.solvers, performance_ratios(comparison.costs(name)[rows], least).T, strict=True))
        for name, least in RESOLUTIONS.items()
    }
    standings = []
    for s, solver in enumerate(comparison.solvers):
        outcomes = Counter(comparison.outcomes[rows, s].tolist())
        if taken[:, s].any() or problems is comparison.sets[0]:
            means = {name: _geometric_mean(table[solver]) for name, table in ratios.items()}
            count = int(taken[:, s].sum())
            standings.append(Standing(solver, None, count, outcomes[Outcome.SOLVED], dict(outcomes), means))
    standings.sort(key=lambda standing: (-standing.taken, _merit(standing)))
    merits = [_merit(standing) for standing in standings if possible and standing.taken == possible]
    standings[: len(merits)] = [
        replace(standing, rank=merits.index(merit) + 1) for standing, merit in zip(standings, merits, strict=False)
    ]
    return Ranking(
        problems.title,
        len(rows),
        _advice(standings, len(rows), ratios, "run" if comparison.replicates > 1 else "problem"),
        standings,
    )


def _geometric_mean(ratios: np.ndarray) -> float | None:
    solved = ratios[np.isfinite(ratios)]
    return float(np.exp(np.log(solved).mean())) if len(solved) else None


def _merit(standing: Standing) -> tuple[int, float]:
    # Time is left out, so that the same study always gives the same order. Rounding lets equal products tie.
    return -standing.solved, round(standing.ratios["evaluations"] or 0, 9)


def _advice(standings: list[Standing], problems: int, ratios: Ratios, noun: str) -> str:
    if not problems:
        return "No problem has been run by every solver yet, so there is nothing to compare."
    if not any(standing.taken for standing in standings):
        return "No solver takes any of these problems."
    if not any(standing.solved for standing in standings):
        return "No solver solved any of these problems."
    ranked = [standing for standing in standings if standing.rank]
    if not ranked:
        return "No solver takes all of these problems, so choose by the kind of problem."
    first, *others = ranked
    score = f"solved {first.solved} of {problems} {noun}{'s' * (problems != 1)}"
    if len(standings) == 1:
        return f"{first.solver} {score}. There is no other solver to compare it with.{_caution(first)}"
    if not others:
        return f"Only {first.solver} takes all these problems: it {score}.{_caution(first)}"
    if not first.solved:
        return "The solvers that take all these problems solved none, so choose by the kind of problem."
    tied = [standing.solver for standing in others if standing.rank == 1]
    equals = [standing for standing in others if standing.solved == first.solved]
    if tied:
        rest = tied[0] if len(tied) == 1 else f"one of the {len(tied)} that tie with it"
        lead = f"Use {first.solver} or {rest}: each {score}, at the same cost in evaluations."
    elif equals:
        lead = f"Use {first.solver}: it {score}, with the fewest evaluations of the {len(equals) + 1} that did."
    else:
        lead = f"Use {first.solver}: it {score}, against {others[0].solved} for the next, {others[0].solver}."
    return lead + _caution(first) + _cheaper(first, others, ratios)


def _caution(first: Standing) -> str:
    false = first.outcomes.get(Outcome.FALSE_SUCCESS)
    return f" But {first.solver} claimed success falsely on {false}." if false else ""


def _cheaper(first: Standing, others: list[Standing], ratios: Ratios) -> str:
    rivals = [standing for standing in others if standing.solved >= _NEARLY * first.solved]
    dearness = [_relative(ratios["evaluations"], rival, first)[0] for rival in rivals]
    if rivals and min(dearness) <= _CLEARLY:
        return _naming("evaluations are dear", rivals[int(np.argmin(dearness))], min(dearness))
    times = [_relative(ratios["seconds"], rival, first) for rival in rivals]
    faster = [(share, k) for k, (share, doubt) in enumerate(times) if share <= min(_CLEARLY, 1 / doubt)]
    if faster:
        return _naming("time matters most", rivals[min(faster)[1]], min(faster)[0])
    return (
        "" if all(share >= max(1 / _CLEARLY, doubt) for share, doubt in times) else " On time there is no clear winner."
    )


def _relative(ratios: dict[str, np.ndarray], rival: Standing, first: Standing) -> tuple[float, float]:
    """The rival's cost over the first's, where both solved; and, for a time, the factor of its uncertainty."""
    both = np.isfinite(ratios[rival.solver]) & np.isfinite(ratios[first.solver])
    logarithms = np.log(ratios[rival.solver][both] / ratios[first.solver][both])
    if not len(logarithms):
        return math.inf, 1.0
    deviation = max(logarithms.std(), math.log(_TIMING_NOISE))
    return math.exp(logarithms.mean()), math.exp(_STANDARD_ERRORS * deviation / math.sqrt(len(logarithms)))


def _naming(condition: str, rival: Standing, share: float) -> str:
    return f" If {condition}, {rival.solver} solved {rival.solved} at {100 * share:.2g}% of the cost."

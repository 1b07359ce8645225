"""A study as tables of costs, and the sets of problems on which its solvers can be compared fairly."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from nlp_framework.harness.judging import TOLERANCES, Outcome, tolerance_key
from nlp_framework.harness.profiles import Profile, data_profiles, performance_profiles
from nlp_framework.harness.study import ProblemInfo, Study

RESOLUTIONS = {"evaluations": 1.0, "iterations": 1.0, "seconds": 1e-6}
"""The measures of cost, and the least of each that counts."""

_MEASURES = (*RESOLUTIONS, "data")
_OBJECTIVES = ("Least squares", "General objectives")
_CONSTRAINTS = ("no", "bound", "linear", "nonlinear", "general")

Kind = tuple[int, int]
"""Positions in `_OBJECTIVES` and `_CONSTRAINTS`."""


class Case(NamedTuple):
    """A problem from one of its starts."""

    problem: ProblemInfo
    start: int

    @property
    def label(self) -> str:
        return self.problem.name + (f", start {self.start}" if len(self.problem.starts) > 1 else "")


class ProblemSet(NamedTuple):
    title: str
    cases: list[int]
    compared: list[int]
    """The cases for which every solver has a record. In an unfinished study, the rest favour whoever ran first."""


class Comparison:
    """Its tables have a row for each of `cases`, and a column for each of `solvers`."""

    def __init__(self, study: Study) -> None:
        self.study = study
        self.solvers = list(study.solvers)
        self.cases = [Case(problem, start) for problem in study.problems.values() for start in problem.starts]
        self.tolerance: float = study.settings["tolerance"]
        self.tolerances = sorted({*TOLERANCES, self.tolerance}, reverse=True)
        self._rows = {(case.problem.name, case.start): row for row, case in enumerate(self.cases)}
        self._columns = {name: column for column, name in enumerate(self.solvers)}
        self.outcomes = np.full((len(self.cases), len(self.solvers)), "", dtype=object)
        """Empty for a run that is still to make."""
        self._costs = np.full((*self.outcomes.shape, len(self.tolerances), len(_MEASURES)), np.nan)
        for record in study.scan():
            place = self.place(record)
            self.outcomes[place] = record["outcome"]
            if record["outcome"] != Outcome.UNSUPPORTED:
                n = self.cases[place[0]].problem.n
                self._costs[place] = [self._cost(record, tolerance, n) for tolerance in self.tolerances]
        self.taken = (self.outcomes != "") & (self.outcomes != Outcome.UNSUPPORTED)
        self.sets = self._sets()
        """All the problems, and then, if the solvers do not all take the same ones, each kind by itself."""

    def place(self, record: Mapping[str, Any]) -> tuple[int, int]:
        return self._rows[record["problem"], record["start"]], self._columns[record["solver"]]

    def costs(self, measure: str, tolerance: float | None = None) -> np.ndarray:
        """As the functions of `profiles` take them."""
        return self._costs[:, :, self.tolerances.index(tolerance or self.tolerance), _MEASURES.index(measure)]

    def profiles(self, measure: str, problems: ProblemSet, tolerance: float | None = None) -> dict[int, Profile]:
        """By column, for the solvers that take any of the problems."""
        costs = self.costs(measure, tolerance)[problems.compared]
        if measure == "data":
            found = data_profiles(costs, [self.cases[row].problem.n for row in problems.compared])
        else:
            found = performance_profiles(costs, RESOLUTIONS[measure])
        return {s: found[s] for s in np.flatnonzero(self.taken[problems.compared].any(axis=0)).tolist()}

    def _cost(self, record: Mapping[str, Any], tolerance: float, n: int) -> Sequence[float]:
        reached = record["reached"][tolerance_key(tolerance)]
        if record["solved"] and not reached and tolerance >= self.tolerance:
            reached = {"iterations": record["iterations"], **record["evaluations"]}
        # A run that passed through the solution and left it again has not solved the problem.
        if not reached or not (record["solved"] or tolerance > self.tolerance):
            return [math.inf] * len(_MEASURES)
        function, gradient = reached["function"], reached["gradient"]
        # Moré and Wild count function values, and n + 1 of them buy a value and a gradient.
        return function + gradient, reached["iterations"], record["seconds"], function + n * gradient

    def _sets(self) -> list[ProblemSet]:
        complete = (self.outcomes != "").all(axis=1)
        refused = self.outcomes == Outcome.UNSUPPORTED

        def problem_set(title: str, rows: list[int]) -> ProblemSet:
            return ProblemSet(title, rows, [row for row in rows if complete[row]])

        everything = problem_set("All problems", list(range(len(self.cases))))
        if not refused.any():
            return [everything]
        kinds = {name: _kind(self.study, problem) for name, problem in self.study.problems.items()}
        rows: dict[Kind, list[int]] = defaultdict(list)
        for row, case in enumerate(self.cases):
            rows[kinds[case.problem.name]].append(row)
        alike: dict[bytes, list[Kind]] = defaultdict(list)
        for kind in sorted(rows):
            if self.taken[rows[kind]].any() and complete[rows[kind]].any():
                alike[refused[rows[kind]].any(axis=0).tobytes()].append(kind)
        parts = [
            problem_set(_title(group), sorted(row for kind in group for row in rows[kind])) for group in alike.values()
        ]
        return [everything, *(part for part in parts if part.compared != everything.compared)]


def span(profiles: Mapping[int, Profile], measure: str) -> tuple[float, float]:
    """The ends of a logarithmic axis that shows every step, and a level stretch after the last."""
    steps = np.concatenate([[], *(profile.steps for profile in profiles.values())])
    steps = steps[steps > 0]
    low = float(steps.min()) / 1.2 if measure == "data" and len(steps) else 1.0
    return low, max(1.3 * float(steps.max(initial=0)), 2.5 * low)


def _kind(study: Study, info: ProblemInfo) -> Kind:
    problem = study.problem(info.name)
    if problem is None:
        return int(not info.least_squares), _CONSTRAINTS.index("general" if info.constraints else "no")
    levels = [("bounds", "linear", "nonlinear").index(kind) + 1 for kind in problem.constraint_kinds]
    return int(not info.least_squares), max(levels, default=0)


def _title(kinds: list[Kind]) -> str:
    """Such as "Least squares with no or bound constraints"."""
    phrases: dict[str, str] = {}
    for k, objective in enumerate(_OBJECTIVES):
        if words := [_CONSTRAINTS[level] for which, level in kinds if which == k]:
            phrase = " or ".join(filter(None, [", ".join(words[:-1]), words[-1]])) + " constraints"
            phrases[phrase] = "Any objective" if phrase in phrases else objective
    return "; ".join(f"{objective} with {phrase}" for phrase, objective in phrases.items())

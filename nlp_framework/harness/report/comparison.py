"""A study as tables of costs, and the sets of problems on which its solvers can be compared fairly."""

import itertools
import math
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from nlp_framework.harness.judging import COUNTS, MORE_WILD, Outcome, tolerances
from nlp_framework.harness.profiles import Profile, data_profiles, performance_profiles
from nlp_framework.harness.report.choices import Choices
from nlp_framework.harness.report.styles import styles_of
from nlp_framework.harness.study import Judged, ProblemInfo, Study
from nlp_framework.harness.variants import Variant

RESOLUTIONS = {"evaluations": 1.0, "iterations": 1.0, "seconds": 1e-6}
"""The measures of cost, and the least of each that counts."""

_MEASURES = (*RESOLUTIONS, "data")
_OBJECTIVES = ("Least squares", "General objectives")
_CONSTRAINTS = ("no", "bound", "linear", "nonlinear", "general")

Kind = tuple[int, int]
"""Positions in `_OBJECTIVES` and `_CONSTRAINTS`."""


class Case(NamedTuple):
    """A problem from one of its starts, in one variant and one replicate."""

    problem: ProblemInfo
    start: int
    variant: Variant
    replicate: int


class ProblemSet(NamedTuple):
    title: str
    cases: list[int]
    compared: list[int]
    """The cases for which every solver has a record. In an unfinished study, the rest favour whoever ran first."""

    @property
    def stem(self) -> str:
        """For the names of its files."""
        return re.sub("[^a-z0-9.+]+", "-", self.title.lower())


class Comparison:
    """Its tables have a row for each of `cases`, and a column for each of `solvers`, which are the chosen labels."""

    def __init__(self, study: Study, choices: Choices | None = None) -> None:
        self.study, self.choices = study, choices or Choices()
        shown = self.choices.shown(study.solvers)
        self.solvers = list(shown.values())
        names = {label: details["name"] for label, details in study.solvers.items()}
        styles = styles_of(names, self.choices.colors_by_name(study.solvers))
        self.styles = {label: styles[name] for name, label in shown.items()}
        self.replicates: int = study.settings["replicates"]
        self.cases = [
            Case(problem, *case)
            for problem in study.problems.values()
            for case in itertools.product(problem.starts, study._variants, range(1, self.replicates + 1))
        ]
        self.tolerance: float = study.settings["tolerance"]
        self.tolerances = tolerances(study.settings["rule"], self.tolerance, *self.choices.tolerances)
        self._rows = {(c.problem.name, c.start, c.variant.label, c.replicate): k for k, c in enumerate(self.cases)}
        self._columns = {name: column for column, name in enumerate(shown)}
        self._prices = [
            self.choices.prices(case.problem.n, 0 if case.variant.hides_derivatives else case.problem.derivatives)
            for case in self.cases
        ]
        self.outcomes = np.full((len(self.cases), len(self.solvers)), "", dtype=object)
        """Empty for a run that is still to make."""
        self._costs = np.full((*self.outcomes.shape, len(self.tolerances), len(_MEASURES)), np.nan)
        for run in self.runs():
            place = self.place(run.record)
            self.outcomes[place] = run.record["outcome"]
            if run.record["outcome"] != Outcome.UNSUPPORTED:
                self._costs[place] = list(self._costs_of(run, place[0]))
        self.taken = (self.outcomes != "") & (self.outcomes != Outcome.UNSUPPORTED)
        self.sets = self._sets()
        """All the problems; then each variant; and each kind, if the solvers do not all take the same problems."""

    def runs(self) -> Iterator[Judged]:
        """Those of the chosen solvers, by case."""
        return (run for run in self.study._judged(self.study._targets, False) if run.record["solver"] in self._columns)

    def place(self, record: Mapping[str, Any]) -> tuple[int, int]:
        case = record["problem"], record["start"], record["variant"], record["replicate"]
        return self._rows[case], self._columns[record["solver"]]

    def label(self, case: Case) -> str:
        parts = {
            f"start {case.start}": len(case.problem.starts) > 1,
            case.variant.label: len(self.study._variants) > 1,
            f"replicate {case.replicate}": self.replicates > 1,
        }
        return ", ".join([case.problem.name, *(part for part in parts if parts[part])])

    def spent(self, row: int, trail: np.ndarray) -> np.ndarray:
        """The evaluations of each row of a trail, at the chosen prices."""
        gradient, _, hessian = self._prices[row]
        return trail[:, 3:] @ np.array([1, gradient, hessian])[: trail.shape[1] - 3]

    def costs(self, measure: str, tolerance: float | None = None) -> np.ndarray:
        """As the functions of `profiles` take them."""
        return self._costs[:, :, self.tolerances.index(tolerance or self.tolerance), _MEASURES.index(measure)]

    def profiles(self, measure: str, problems: ProblemSet, tolerance: float | None = None) -> dict[int, Profile]:
        """By column, for the solvers that take any of the problems. The replicates are pooled."""
        found = self._profiles(measure, problems.compared, tolerance)
        return {s: found[s] for s in np.flatnonzero(self.taken[problems.compared].any(axis=0)).tolist()}

    def bands(
        self, measure: str, problems: ProblemSet, tolerance: float | None = None
    ) -> dict[int, tuple[np.ndarray, np.ndarray]]:
        """At each step of `profiles`, the least and the greatest share of any one replicate. Empty without any."""
        rows = defaultdict(list)
        for row in problems.compared:
            rows[self.cases[row].replicate].append(row)
        if len(rows) < 2:
            return {}
        parts, bands = [self._profiles(measure, part, tolerance) for part in rows.values()], {}
        for s, pooled in self.profiles(measure, problems, tolerance).items():
            shares = np.array([part[s].shares(pooled.steps) for part in parts])
            bands[s] = shares.min(axis=0), shares.max(axis=0)
        return bands

    def by_size(
        self, measure: str, problems: ProblemSet, tolerance: float | None = None
    ) -> dict[int, list[tuple[int, float, int, int]]]:
        """By column and for each n: the geometric mean cost of the runs solved, their number, and that of all.

        Empty if the problems have one size.
        """
        sizes = np.array([self.cases[row].problem.n for row in problems.compared])
        costs, points = self.costs(measure, tolerance)[problems.compared], defaultdict(list)
        for n in np.unique(sizes).tolist() if len(set(sizes)) > 1 else ():
            for s, column in enumerate(costs[sizes == n].T):
                if len(solved := np.maximum(column[np.isfinite(column)], RESOLUTIONS[measure])):
                    points[s].append((n, float(np.exp(np.log(solved).mean())), len(solved), len(column)))
        return dict(points)

    def _profiles(self, measure: str, rows: list[int], tolerance: float | None) -> list[Profile]:
        costs = self.costs(measure, tolerance)[rows]
        if measure == "data":
            return data_profiles(costs, [self.cases[row].problem.n for row in rows])
        return performance_profiles(costs, RESOLUTIONS[measure])

    def _costs_of(self, run: Judged, row: int) -> Iterator[list[float]]:
        record, trail, target = run
        gradient, data_gradient, hessian = self._prices[row]
        reached = target.reached(trail, record["solved"], self.tolerances).values()
        for tolerance, counts in zip(self.tolerances, reached, strict=True):
            # A run that passed through the solution and left it has not solved the problem, but for Moré and Wild.
            if not counts or not (record["solved"] or tolerance > self.tolerance or target.rule == MORE_WILD):
                yield [math.inf] * len(_MEASURES)
                continue
            iterations, function, gradients, hessians = ((record["evaluations"] | counts)[name] for name in COUNTS)
            yield [
                function + gradient * gradients + hessian * hessians,
                math.inf if iterations is None else iterations,
                record["seconds"],
                function + data_gradient * gradients + hessian * hessians,
            ]

    def _sets(self) -> list[ProblemSet]:
        complete = (self.outcomes != "").all(axis=1)

        def problem_set(title: str, rows: list[int]) -> ProblemSet:
            return ProblemSet(title, rows, [row for row in rows if complete[row]])

        sets, variants = [problem_set("All problems", list(range(len(self.cases))))], self.study._variants
        kinds: dict[str, Kind] = {}
        if (self.outcomes == Outcome.UNSUPPORTED).any():
            kinds = {name: _kind(self.study, problem) for name, problem in self.study.problems.items()}
        for variant in variants:
            rows = [row for row, case in enumerate(self.cases) if case.variant == variant]
            whole, suffix = problem_set(f"Variant {variant.label}", rows), f" ({variant.label})" * (len(variants) > 1)
            parts = [problem_set(title + suffix, part) for title, part in self._by_kind(rows, kinds, complete)]
            sets += [whole] * (len(variants) > 1) + [part for part in parts if part.compared != whole.compared]
        return sets

    def _by_kind(
        self, among: list[int], kinds: Mapping[str, Kind], complete: np.ndarray
    ) -> Iterator[tuple[str, list[int]]]:
        """Kinds that the same solvers take are joined."""
        rows: dict[Kind, list[int]] = defaultdict(list)
        for row in among if kinds else ():
            rows[kinds[self.cases[row].problem.name]].append(row)
        alike: dict[bytes, list[Kind]] = defaultdict(list)
        for kind in sorted(rows):
            if self.taken[rows[kind]].any() and complete[rows[kind]].any():
                alike[(self.outcomes[rows[kind]] == Outcome.UNSUPPORTED).any(axis=0).tobytes()].append(kind)
        for group in alike.values():
            yield _title(group), sorted(row for kind in group for row in rows[kind])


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

"""Benchmarks for asv: the time, memory and counts of any solver on any problems. See docs/tracking.md."""

import glob
import os
import re
import sys
from collections.abc import Iterable, Mapping
from functools import cached_property
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import numpy as np

from nlp_framework.api import solve
from nlp_framework.errors import PluginError, ProblemError
from nlp_framework.harness.benchmark import ProblemSpec, carry_out
from nlp_framework.harness.fingerprints import digest
from nlp_framework.harness.plan import Plan
from nlp_framework.harness.study import SINCE_FORMAT_1
from nlp_framework.problem.problem import Problem
from nlp_framework.registry.solver import Solver

__all__ = ["track"]

_MEANING = "1"  # raise it when what a benchmark measures changes, so that asv drops the older results
_MAX_EVALUATIONS = 2000
_WITHOUT_EFFECT = ("name", "description", "jobs", "repeats", "timeout")


def track(
    solvers: str | Solver | Iterable[str | Solver],
    problems: ProblemSpec | Iterable[ProblemSpec] = "mgh",
    *,
    name: str | None = None,
    constants: Mapping[str, Any] | None = None,
    **settings: Any,
) -> dict[str, type]:
    """One asv benchmark class for each solver, by name: put them in a benchmark file's `globals()`.

    `problems`, `constants` and `settings` are as in `nlp.benchmark`. A relative path is looked for beside the calling
    file, since asv runs in a folder of its own. The classes are called SOLVER_on_NAME, and `name` defaults to the
    problems' own.
    """
    sources = _listed(problems)
    name = name or "_".join(map(_name_of, sources))
    folder = Path(sys._getframe(1).f_globals.get("__file__", "")).absolute().parent
    workload = _Workload([_beside(folder, source) for source in sources], constants or {}, settings)
    classes: dict[str, type] = {}
    for solver in _listed(solvers):
        if not isinstance(solver, str | Solver):
            raise PluginError(f"Expected a solver to track, such as 'mdls[damping=0.1]', not {solver!r:.60}.")
        label = solver.name if isinstance(solver, Solver) else solver
        title = re.sub(r"\W+", "_", f"{label} on {name}", flags=re.ASCII).strip("_")
        if title in classes:
            raise PluginError(f"Two of the solvers to track would both be called '{title}'.")
        classes[title] = type(title, (_Benchmarks,), {"_entry": _Entry(workload, solver)})
    if not classes:
        raise PluginError("Name at least one solver to track.")
    return classes


def _listed(items: Any) -> list[Any]:
    return [items] if isinstance(items, str | Mapping) or not isinstance(items, Iterable) else list(items)


def _name_of(source: Any) -> str:
    if isinstance(source, str | os.PathLike):
        path = Path(source)
        return path.stem if path.suffix or path.is_absolute() else str(path)
    return str(source.get("name", "problem") if isinstance(source, Mapping) else getattr(source, "name", ""))


def _beside(folder: Path, source: Any) -> Any:
    is_path = isinstance(source, str | os.PathLike) and "\0" not in os.fspath(source)
    return folder / source if is_path and glob.glob(os.fspath(source), root_dir=folder) else source


class _Workload:
    """Nothing is loaded until it is needed: asv imports the benchmark file once for every measurement."""

    def __init__(self, sources: list[Any], constants: Mapping[str, Any], settings: Mapping[str, Any]) -> None:
        self.sources, self.constants, self.settings = sources, constants, settings

    def plan(self, solver: str | Solver) -> Plan:
        return Plan(self.sources, [solver], self.constants, self.settings)

    @cached_property
    def version(self) -> str:
        """asv hashes a benchmark's code but not its data. No solver enters here: an older commit may lack it."""
        plan = self.plan("auto")
        # A newer setting at its old value is left out, so that asv keeps the older results.
        settings = sorted(
            (key, value)
            for key, value in plan.settings.items()
            if key not in _WITHOUT_EFFECT and (key, value) not in SINCE_FORMAT_1.items()
        )
        return digest(_MEANING, repr(settings), *(row[1] for row in plan.problem_rows()))


class _Entry:
    """One solver on a workload. asv sets a benchmark up again before each sample, so the preparation is kept here."""

    def __init__(self, workload: _Workload, solver: str | Solver) -> None:
        self.workload, self.solver = workload, solver

    @cached_property
    def plan(self) -> Plan:
        plan = self.workload.plan(self.solver)
        if len(plan.entrants) > 1:
            raise PluginError(f"'{self.solver}' is a grid. List each setting that you want to track.")
        _, solver, options = plan.entrants[0]
        if all(solver.objection(problem) for _, problem in plan.subjects):
            raise PluginError(f"'{solver.name}' can take none of the problems that it is tracked on.")
        if "maxfunc" not in options:
            options.setdefault("max_evaluations", _MAX_EVALUATIONS)
        return plan

    @cached_property
    def cases(self) -> list[tuple[Problem, np.ndarray]]:
        """Those that can be run. Each has been, once, so its tapes are compiled."""
        plan, cases = self.plan, []
        for position, (_, problem) in enumerate(plan.subjects):
            for number in () if plan.entrants[0].solver.objection(problem) else plan.start_numbers(problem):
                case = problem, plan.start(position, number)
                try:
                    self.run(*case)
                except ProblemError:  # a start that cannot be evaluated, which track_failures counts
                    continue
                cases.append(case)
        return cases

    def run(self, problem: Problem, start: np.ndarray) -> None:
        solve(problem, self.plan.entrants[0].solver, start=start, **self.options(problem.n))

    def options(self, n: int) -> dict[str, Any]:
        entrant = self.plan.entrants[0]
        return entrant.options | self.plan.budget(entrant, n)

    @cached_property
    def records(self) -> list[Any]:
        return carry_out(self.plan, None, None, None).records

    def mean(self, counts: Iterable[int | None]) -> float:
        """An unsolved run counts as the whole budget: giving up must not look like a gain, and asv ignores NaN."""

        def budget(n: int) -> int:
            return self.options(n).get("maxfunc") or self.options(n)["max_evaluations"]

        return geometric_mean(
            max(count or 0, 1 if record["solved"] else budget(record["n"]))
            for record, count in zip(self.records, counts, strict=True)
            if record["status"] != "unsupported"
        )


def _tracked(unit: str) -> Any:
    def mark(method: Any) -> Any:
        method.unit = unit
        return method

    return mark


class _Benchmarks:
    _entry: _Entry
    timeout = 600.0
    repeat = (5, 20, 2.0)  # samples in each round: at least, at most, and the seconds after which to stop

    @property
    def version(self) -> str:
        return self._entry.workload.version

    def setup(self) -> None:
        self._cases = self._entry.cases

    def time_solve(self) -> None:
        for problem, start in self._cases:
            self._entry.run(problem, start)

    def peakmem_solve(self) -> None:
        self.time_solve()

    @_tracked("iterations")
    def track_iterations(self) -> float:
        return self._entry.mean(record["iterations"] for record in self._entry.records)

    @_tracked("evaluations")
    def track_evaluations(self) -> float:
        return self._entry.mean(record["evaluations"]["function"] for record in self._entry.records)

    @_tracked("evaluations")
    def track_gradients(self) -> float:
        return self._entry.mean(record["evaluations"]["gradient"] for record in self._entry.records)

    @_tracked("runs")
    def track_failures(self) -> int:
        return sum(not record["solved"] for record in self._entry.records)

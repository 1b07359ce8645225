"""A study before it runs: its problems loaded, its solvers checked, and a key for each run."""

import itertools
import os
import random
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from nlp_framework import limits
from nlp_framework.errors import PluginError, ProblemError
from nlp_framework.harness import formulas_in_n
from nlp_framework.harness.fingerprints import Fingerprints, digest
from nlp_framework.harness.libraries import is_built_in, libraries
from nlp_framework.harness.selection import Finder, Subject
from nlp_framework.harness.store import Task, pack_content
from nlp_framework.harness.suite import (
    BUDGET,
    ENTRY_KEYS,
    SETTINGS,
    Entrant,
    Selection,
    Suite,
    read_entry,
    read_settings,
    read_solvers,
    read_suite,
    shipped_suites,
    suite_reader,
)
from nlp_framework.harness.variants import Variant, read_variants
from nlp_framework.problem.builder import KEYS
from nlp_framework.problem.problem import FormulaProblem, Problem
from nlp_framework.problem.reader import Reader, describe
from nlp_framework.registry.options import SAS_NAMES
from nlp_framework.registry.plugins import registry
from nlp_framework.registry.solver import Solver
from nlp_framework.solving.result import plain

# Beside `auto`, a study that names no solver gets the first of these whose members all take all its problems.
_FAMILIES = (
    ("gauss-newton", "hartley", "dls", "mdls", "levmar"),
    ("trust-region", "newton", "newton-ridge", "quasi-newton", "dogleg", "conjugate-gradient"),
    ("sqp", "sqp-watchdog"),
)


class Job(NamedTuple):
    """All that a worker needs for one run, beside the problems and the solvers, which it has by position."""

    problem: int
    start: np.ndarray
    solver: int
    variant: Variant
    seed: int
    """Of the variant's noise, units and axes."""
    solver_seed: int
    budget: dict[str, float]
    """The options that were formulas in n."""


class Plan:
    """Making one finds every fault in the input. `newcomers` join the solvers where the user names none."""

    def __init__(
        self,
        problems: Any,
        solvers: Any,
        constants: Mapping[str, Any],
        settings: Mapping[str, Any],
        newcomers: Sequence[Solver] = (),
    ) -> None:
        given = read_settings(Reader(), settings)
        entrants = [] if solvers is None else read_solvers(Reader(), solvers)
        if solvers is not None and not entrants:
            raise PluginError("A study needs at least one solver. Leave 'solvers' out to have them chosen.")
        suites = [_suite(source, solvers is None) for source in _sources(problems)]
        self.settings = _merged(suites, given) | {"constants": plain(constants)}
        subjects = Finder(constants).find([selection for suite in suites for selection in suite.problems])
        self.subjects = [Subject(label, subject.problem) for label, subject in _uniquely_named(subjects)]
        if solvers is None:
            entrants = [entrant for suite in suites for entrant in suite.solvers]
            chosen = [] if entrants else _suitable([subject.problem for subject in subjects])
            if all(suite.shipped or not suite.solvers for suite in suites):
                chosen += newcomers
            entrants += read_solvers(Reader(), chosen)
        self._fingerprints = Fingerprints()
        distinct = {(entrant.solver, self._fingerprints.value(entrant.options)): entrant for entrant in entrants}
        self.entrants = [
            Entrant(label, entrant.solver, self._with_budget(entrant))
            for label, entrant in _uniquely_named(distinct.values())
        ]
        self.variants = read_variants(Reader(), self.settings["variants"])
        self._check_size()
        for entrant, n in itertools.product(self.entrants, {problem.n for _, problem in self.subjects}):
            self.budget(entrant, n)
        self._libraries = {solver: libraries(solver) for solver in {entrant.solver for entrant in self.entrants}}
        self._problem_hashes: list[str] = []
        self._solver_hashes: list[str] = []

    def _with_budget(self, entrant: Entrant) -> dict[str, Any]:
        own = {SAS_NAMES.get(name, name) for name in entrant.options}
        return {name: value for name, value in self.settings["budget"].items() if name not in own} | entrant.options

    def budget(self, entrant: Entrant, n: int) -> dict[str, float]:
        """The values of the entrant's limits that are formulas."""
        values: dict[str, float] = {}
        for name, formula in self.settings["budget"].items():
            if isinstance(formula, str) and entrant.options.get(name) is formula:
                value = formulas_in_n.for_size(formula, n, name, BUDGET[name])
                values[name] = value if name == "max_seconds" else round(value)
        return values

    @property
    def libraries(self) -> list[str]:
        """The distributions that the solvers use."""
        return sorted({name for used in self._libraries.values() for name in used})

    def _check_size(self) -> None:
        perturbed, runs = self.settings["perturbed_starts"], 0
        for label, problem in self.subjects:
            own = self._own_starts(problem)
            if not own and not perturbed:
                raise ProblemError(f"'starts' leaves '{label}' with no start to run: it has {len(problem.starts)}.")
            runs += (len(own) + perturbed) * len(self.variants) * self.settings["replicates"] * len(self.entrants)
        if runs > limits.STUDY_RUNS:
            raise ProblemError(f"This study has {runs:,} runs; the limit is {limits.STUDY_RUNS:,}.")

    def _own_starts(self, problem: Problem) -> list[int]:
        wanted, count = self.settings["starts"], len(problem.starts)
        return list(range(1, count + 1)) if wanted is None else [number for number in wanted if number <= count]

    def start_numbers(self, problem: Problem) -> list[int]:
        """Perturbed starts are numbered after all the problem's own, whichever of those are run."""
        first = len(problem.starts) + 1
        return [*self._own_starts(problem), *range(first, first + self.settings["perturbed_starts"])]

    def start(self, position: int, number: int) -> np.ndarray:
        label, problem = self.subjects[position]
        if number <= len(problem.starts):
            return problem.starts[number - 1]
        # Python keeps this stream the same from version to version, and NumPy does not.
        stream = random.Random(digest(str(self.settings["seed"]), label, str(number)))
        shifts = np.array([2 * stream.random() - 1 for _ in range(problem.n)]) * self.settings["perturbation"]
        shifts[list(problem.held)] = 0
        centre = np.clip(problem.start, problem.lower, problem.upper)
        return np.clip(centre + shifts * np.where(centre == 0, 1, np.abs(centre)), problem.lower, problem.upper)

    def job(self, task: Task) -> Job:
        """Its streams depend on the problem, the start and the replicate, so every solver meets the same noise."""
        label, problem = self.subjects[task.problem]
        bits = digest(str(self.settings["seed"]), label, str(task.start), str(task.replicate))
        # A solver's seed fits a C int, which is the least that any library takes.
        seeds = int(bits[:16], 16), int(bits[16:], 16) % 2**31
        start, budget = self.start(task.problem, task.start), self.budget(self.entrants[task.solver], problem.n)
        return Job(task.problem, start, task.solver, self.variants[task.variant], *seeds, budget)

    def problem_rows(self) -> Iterator[tuple[str, str, dict[str, Any], str | None, bytes | None]]:
        """For `Store.begin`, which takes these, then `solver_rows`, then `tasks`."""
        for label, problem in self.subjects:
            content, data = pack_content(problem.to_dict()) if isinstance(problem, FormulaProblem) else (None, None)
            hashes = {"problem": digest(content) if content else self._fingerprints.value(problem)}
            hashes["data"] = digest(data or b"")
            self._problem_hashes.append(digest(*hashes.values(), *problem.warnings))
            shape = problem._outline  # only a worker calls the problem's callables
            details = {
                **{name: getattr(problem, name) for name in ("description", "tags", "n", "least_squares", "maximize")},
                "constraints": len(problem.constraint_names),
                "regression": problem._regression is not None,
                "derivatives": sum(source != "differences" for source in (shape.gradient, shape.hessian)),
                "starts": self.start_numbers(problem),
                "reference": problem.reference and asdict(problem.reference),
                "hashes": hashes,
                "warnings": problem.warnings,
            }
            yield label, self._problem_hashes[-1], details, content, data

    def solver_rows(self) -> Iterator[tuple[str, dict[str, Any]]]:
        codes = {solver: self._fingerprints.solver(solver) for solver in {entrant.solver for entrant in self.entrants}}
        for label, solver, options in self.entrants:
            hashes = {"code": codes[solver], "options": self._fingerprints.value(sorted(options.items()))}
            used = self._libraries[solver]
            self._solver_hashes.append(digest(*hashes.values(), label, str(self.settings["repeats"]), repr(used)))
            details = {"name": solver.name, "description": solver.summary, "options": plain(options)}
            yield label, details | {"libraries": used, "hashes": hashes}

    def tasks(self) -> Iterator[Task]:
        # A built-in solver draws no random numbers unless it has a seed of its own. Any other may.
        seeded = [not is_built_in(solver) or "seed" in solver.options for _, solver, _ in self.entrants]
        draws = list(itertools.product(enumerate(self.variants), range(1, self.settings["replicates"] + 1)))
        for position, (label, problem) in enumerate(self.subjects):
            for number in self.start_numbers(problem):
                case = digest(
                    self._problem_hashes[position], label, str(number), self.start(position, number).tobytes()
                )
                for ((k, variant), replicate), solver in itertools.product(draws, range(len(self.entrants))):
                    seed = self.settings["seed"] if any(variant) or seeded[solver] else None
                    key = digest(case, repr((variant.label, replicate, seed)), self._solver_hashes[solver])
                    yield Task(position, number, k, replicate, solver, key)


def _sources(problems: Any) -> list[Any]:
    single = isinstance(problems, str | os.PathLike | Problem | Mapping) or not isinstance(problems, Iterable)
    sources = [problems] if single else list(problems)
    if not sources:
        raise ProblemError("A study needs at least one problem.")
    return sources


def _suite(source: Any, with_solvers: bool) -> Suite:
    """A problem, a catalog or a folder is a suite of one entry."""
    if isinstance(source, Mapping) and _is_entry(source):
        entry = read_entry(Reader(), source, ("problems",))
        return Suite(", ".join(entry.sources), problems=[entry])
    if isinstance(source, Problem | Mapping):
        return Suite(problems=[Selection([source if isinstance(source, Problem) else Problem.from_dict(source)])])
    if not isinstance(source, str | os.PathLike) or not os.fspath(source) or "\0" in os.fspath(source):
        raise ProblemError(f"Expected a problem, or the name of a problem or a suite, but found {describe(source)}.")
    name = os.fspath(source)
    shipped = shipped_suites().get(name)
    if reader := suite_reader(shipped or Path(name)):
        return replace(read_suite(reader, with_solvers), shipped=shipped is not None)
    return Suite(name, problems=[Selection([name])])


def _is_entry(content: Mapping[str, Any]) -> bool:
    """Whether it selects problems, as in a suite file, and is not the content of one."""
    return any(key in ENTRY_KEYS for key in content) and all(key in ENTRY_KEYS or key not in KEYS for key in content)


def _merged(suites: Sequence[Suite], given: Mapping[str, Any]) -> dict[str, Any]:
    settings = {name: option.default for name, option in SETTINGS.items()}
    setters: dict[str, Suite] = {}
    for suite in suites:
        for name in suite.settings.keys() - given.keys():
            first = setters.setdefault(name, suite)
            if first.settings[name] != suite.settings[name]:
                raise ProblemError(
                    f"The suites '{first.name}' and '{suite.name}' disagree on '{name}'. Run them apart."
                )
            settings[name] = suite.settings[name]
    settings |= given
    budget = {name: value for name in BUDGET if (value := settings.pop(name)) is not None}
    names = [os.path.basename(suite.name.rstrip("/")) if os.path.exists(suite.name) else suite.name for suite in suites]
    names = [name for name in names if name]
    return {
        "name": ", ".join(names[:5]) + (", ..." if names[5:] else ""),
        "description": " ".join(suite.description for suite in suites if suite.description),
        **settings,
        "budget": budget,
    }


def _suitable(problems: Sequence[Problem]) -> list[Any]:
    for family in _FAMILIES:
        solvers = [registry.solver(name) for name in family]
        if not any(solver.objection(problem) for solver in solvers for problem in problems):
            break
    return ["auto", *solvers]


def _uniquely_named(items: Iterable[Any]) -> Iterator[tuple[str, Any]]:
    """The second "decay" becomes "decay (2)"."""
    taken: Counter[str] = Counter()
    for item in items:
        label = base = item.label.encode(errors="backslashreplace").decode()
        while label in taken:
            taken[base] += 1
            label = f"{base} ({taken[base]})"
        taken[label] = 1
        yield label, item

"""The study of docs/derivative-free.md, and a check of its data profiles against OptiProfiler's.

python -m benchmarks.derivative_free FOLDER      minutes; needs the extras peers, cutest and plot

Each solver keeps a log of the points that it asks about. OptiProfiler is then given solvers that ask about the same
points again, and works out the values, the tolerances and the profiles by itself.
"""

import csv
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np
import yaml

import nlp_framework as nlp
from nlp_framework.registry.options import parse_solver

SUITE = Path(__file__).with_suffix(".yaml")
ORDERS = (1, 3, 5)  # of the tolerances
BUDGETS = (5, 25, 100)  # in units of n + 1

# OptiProfiler takes problems only from a library on the disk.
LIBRARY = """
from optiprofiler import Problem, ProblemReference

import nlp_framework as nlp

NAMES = {names!r}

def replayed_select(options):
    return [str(k) for k in range(len(NAMES))]

def replayed_load(name):
    problem = nlp.load(NAMES[int(name)])
    best = ProblemReference(problem.reference.objective, kind="feasible", source="the catalog")
    return Problem(problem.objective, problem.start, name=name, reference=best)
"""

Curve = tuple[np.ndarray, np.ndarray]


class Logged:
    """A run that notes each point at which a value is asked for."""

    def __init__(self, run: nlp.Run) -> None:
        self._run, self.points = run, list[np.ndarray]()

    def __getattr__(self, name: str) -> Any:
        member = getattr(self._run, name)

        def noted(x: np.ndarray) -> Any:
            value = member(x)
            self.points.append(np.array(x))
            return value

        return noted if name in ("objective", "residuals") else member

    def without_fixed(self) -> "Logged":
        return self


def logging(spec: str, folder: Path) -> nlp.Solver:
    name, options = parse_solver(spec)
    inner = next(solver for solver in nlp.solvers() if solver.name == name)

    def solver(run: nlp.Run) -> None:
        logged = Logged(run)
        try:
            inner(logged, **options)
        finally:
            np.save(folder / f"{spec}-{run.seed}.npy", logged.points)

    return nlp.solver(name, needs=inner.needs, handles=inner.handles)(solver)


def run_study(folder: Path, problems: Any, specs: list[str], **settings: Any) -> nlp.Study:
    (folder / "points").mkdir(parents=True, exist_ok=True)
    study = nlp.benchmark(problems, [logging(spec, folder / "points") for spec in specs], out=folder, **settings)
    labels = [f"--label={name}={spec}" for name, spec in zip(study.solvers, specs, strict=True)]
    tolerances = [f"--tolerance=1e-{order}" for order in ORDERS]
    command = [sys.executable, "-m", "nlp_framework", "report", folder, "--tables", *labels, *tolerances]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return study


def our_profiles(folder: Path) -> dict[tuple[str, int], Curve]:
    steps: dict[tuple[str, int], list[tuple[float, float]]] = {}
    with (folder / "tables" / "profiles.csv").open(encoding="utf-8") as file:
        for row in csv.DictReader(file):
            if (row["problems"], row["profile"]) == ("All problems", "data"):
                key = row["solver"], round(-np.log10(float(row["tolerance"])))
                steps.setdefault(key, []).append((float(row["limit"]), float(row["share"])))
    return {key: tuple(np.transpose(found)) for key, found in steps.items()}


def their_profiles(study: nlp.Study, folder: Path, specs: list[str], replicate: int) -> dict[tuple[str, int], Curve]:
    import optiprofiler

    names = list(study.problems)
    seeds = {record["problem"]: record["seed"] for record in study.scan() if record["replicate"] == replicate}

    def replaying(spec: str) -> Callable[..., np.ndarray]:
        left = iter(names)  # it takes the problems in order

        def replay(function: Callable[..., float], start: np.ndarray) -> np.ndarray:
            for x in np.load(folder / "points" / f"{spec}-{seeds[next(left)]}.npy"):
                function(x)
            return start

        return replay

    with tempfile.TemporaryDirectory() as place:
        os.mkdir(library := Path(place, "replayed"))
        (library / "replayed_tools.py").write_text(LIBRARY.format(names=names))
        *_, curves = optiprofiler.benchmark(
            [replaying(spec) for spec in specs],
            plibs=["replayed"],
            custom_problem_libs_path=library,
            maxdim=max(info.n for info in study.problems.values()),
            max_tol_order=max(ORDERS),
            semilogx=False,
            score_only=True,
            silent=True,
            n_jobs=1,
            savepath=place,
        )
    return {(spec, order): curves[order - 1]["hist"]["data"][s][0] for s, spec in enumerate(specs) for order in ORDERS}


def shares(curve: Curve, limits: Iterable[float]) -> np.ndarray:
    return np.append(0, curve[1])[np.searchsorted(curve[0], list(limits), side="right")]


def disagreement(study: nlp.Study, folder: Path, specs: list[str]) -> tuple[float, int]:
    """The greatest difference between the two sets of profiles, at the steps of either; and how many those are."""
    replicates = [their_profiles(study, folder, specs, k + 1) for k in range(study.settings["replicates"])]
    ours, differences = our_profiles(folder), []
    for key in replicates[0]:
        mine = ours.get(key, (np.empty(0), np.empty(0)))
        limits = np.unique(np.concatenate([mine[0], *(theirs[key][0] for theirs in replicates)]))
        differences += abs(
            shares(mine, limits) - np.mean([shares(theirs[key], limits) for theirs in replicates], 0)
        ).tolist()
    return max(differences), len(differences)


def main(folder: Path) -> None:
    suite = yaml.safe_load(SUITE.read_text())
    specs = suite["solvers"]
    study = run_study(folder, SUITE, specs, jobs=2, timeout=600)
    ours = our_profiles(folder)
    print("| Solver |", " | ".join(f"1e-{order}" for order in ORDERS), "| Returned within 1e-3 |")
    print("| --- |" + " --: |" * (len(ORDERS) + 1))
    for spec, summary in zip(specs, study.summary(), strict=True):
        cells = (" / ".join(f"{100 * share:.0f}" for share in shares(ours[spec, order], BUDGETS)) for order in ORDERS)
        print(f"| `{spec}` | {' | '.join(cells)} | {100 * summary['solved'] / summary['runs']:.0f} |")
    worst, steps = disagreement(study, folder, specs)
    print(f"\nAt {steps:,} steps, the data profiles differ from OptiProfiler's by at most {worst:.2g}.")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) == 2 else sys.exit(__doc__))

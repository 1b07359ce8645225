"""Chooses each peer's settings by a search, and writes them to peer_settings.json.

    python benchmarks/peer_settings.py [--nist FOLDER] [SOLVER ...]

Each setting of a peer's grid runs on the peer's problems. The choice is the setting that solves the most runs, by the
harness's rule. Of several, it is the one with the fewest evaluations to the end of the run: function, gradient and
Hessian evaluations together, as a geometric mean over the runs that they all solve. A tie goes to the default, and then
to the first in the grid. On NIST's files a run counts as solved if it has 8 digits.

A default must also pass `nlp check`. So for the peers of DEFAULTS_BY_SEARCH the same rule picks `for_default` among the
settings that pass it, or among all if none does.

Whatever is not searched keeps its entry in the file. Other scripts read the choices with `best_solver`.
"""

import argparse
import json
import os
from collections.abc import Callable, Mapping, Sequence
from importlib.metadata import version
from itertools import product
from pathlib import Path
from statistics import geometric_mean
from typing import Any, Literal, NamedTuple

from threadpoolctl import threadpool_limits

import nlp_framework as nlp

CHOICES = Path(__file__).with_suffix(".json")
LIBRARIES = ("scipy", "nlopt", "casadi", "unopy", "DFO-LS")
DIGITS = 8

Options = dict[str, Any]
Costs = dict[tuple[str, int], int]
"""The evaluations of each run that one setting solved, by problem and start."""


class Search(NamedTuple):
    problems: Sequence[str]
    limits: Mapping[str, Any]
    grid: Sequence[Options]


def grid(**axes: Sequence[Any]) -> list[Options]:
    """Every combination. The options in a name such as ftol__xtol take one value together."""
    return [
        {name: value for names, value in zip(axes, values, strict=True) for name in names.split("__")}
        for values in product(*axes.values())
    ]


HS, SQUARES = ["hs"], ["mgh", "meyer"]
SOME_HS = ["hs/*1", "hs/*4", "hs/*7"]  # COBYQA's own arithmetic is too slow for the whole catalog
STEPS = {"max_iterations": 500}
BUDGET = {"max_evaluations": 1000, "starts": [1]}
LEAST_SQUARES = grid(ftol__xtol__gtol=[1e-8, 1e-10, 1e-12, 1e-15], x_scale=["jac", 1])
GRADIENTS = grid(gtol=[1e-6, 1e-8, 1e-10, 1e-12])

SEARCHES = {
    "scipy-lm": Search(SQUARES, STEPS, LEAST_SQUARES),
    "scipy-trf": Search(SQUARES, STEPS, LEAST_SQUARES),
    "scipy-dogbox": Search(SQUARES, STEPS, LEAST_SQUARES),
    "scipy-bfgs": Search(SQUARES, STEPS, GRADIENTS),
    "scipy-l-bfgs-b": Search(SQUARES, STEPS, grid(ftol=[1e-12, 1e-15, 0.0], gtol=[1e-8, 1e-10], maxcor=[10, 30])),
    "scipy-cg": Search(SQUARES, STEPS, GRADIENTS),
    "scipy-trust-exact": Search(SQUARES, STEPS, GRADIENTS),
    "scipy-trust-constr": Search(HS, STEPS, grid(gtol__barrier_tol=[1e-8, 1e-10], keep_feasible=[True, False])),
    "scipy-slsqp": Search(HS, STEPS, grid(ftol=[1e-6, 1e-7, 1e-8, 1e-9, 1e-10, 1e-12, 1e-14])),
    "scipy-nelder-mead": Search(
        SQUARES, BUDGET, grid(xatol=[1e-4, 1e-6, 1e-8], fatol=[1e-8, 1e-12], adaptive=[False, True])
    ),
    "scipy-cobyqa": Search(
        SOME_HS, {"max_evaluations": 300}, grid(initial_tr_radius=[1.0, 0.1], final_tr_radius=[1e-6, 1e-8])
    ),
    "nlopt-slsqp": Search(
        HS, STEPS, grid(xtol_rel=[1e-6, 1e-8, 1e-10], ftol_rel=[1e-10, 1e-14], constraint_tol=[1e-8, 1e-10])
    ),
    "ipopt": Search(
        HS,
        STEPS,
        grid(tol__constr_viol_tol=[1e-8, 1e-10], mu_strategy=[None, "adaptive"], keep_feasible=[True, False]),
    ),
    "uno": Search(
        HS,
        STEPS,
        grid(preset=["filtersqp", "funnelsqp"], primal_tolerance__dual_tolerance=[1e-6, 1e-9], keep_feasible=[True])
        + grid(preset=["ipopt"], primal_tolerance__dual_tolerance=[1e-8, 1e-9, 1e-10], keep_feasible=[True, False]),
    ),
    "dfo-ls": Search(
        SQUARES,
        BUDGET | {"max_evaluations": 300},
        grid(rhobeg=[None, 1.0], rhoend=[1e-8], abs_tol=[1e-12, 1e-16, 1e-20]),
    ),
}
DEFAULTS_BY_SEARCH = ("scipy-nelder-mead", "scipy-cobyqa", "uno", "dfo-ls")
NIST_GRID = grid(ftol__xtol__gtol=[1e-12, 1e-14, 1e-15, 2.3e-16], x_scale=["jac", 1])
NIST_SOLVERS = ("scipy-lm", "scipy-trf")


def spell(name: str, options: Options) -> str:
    pairs = ", ".join(f"{key}={str(value).lower()}" for key, value in options.items())
    return f"{name}[{pairs}]" if pairs else name


def best_solver(name: str, goal: Literal["solved", "digits"] = "solved") -> str:
    """The peer with its chosen settings, as `nlp.solve`, `nlp.benchmark` and `--solver` take it.

    The goal "digits" is accuracy on NIST's files, for scipy-lm and scipy-trf. Raises KeyError for any other solver.
    """
    return spell(name, json.loads(CHOICES.read_text())[goal][name]["options"])


def choose(costs: Sequence[Costs], default: int, among: Sequence[int] | None = None) -> int:
    """The index of the best setting, by the rule at the top."""
    among = among or range(len(costs))
    most = max(len(costs[index]) for index in among)
    leaders = [index for index in among if len(costs[index]) == most]
    shared = sorted(set.intersection(*(set(costs[index]) for index in leaders)))

    def rank(index: int) -> tuple[float, bool]:
        return round(geometric_mean([costs[index][run] for run in shared] or [1]), 9), index != default

    return min(leaders, key=rank)


def choose_passing(costs: Sequence[Costs], default: int, passes: Callable[[int], bool]) -> int:
    left = list(range(len(costs)))
    while left:
        index = choose(costs, default, left)
        if passes(index):
            return index
        left.remove(index)
    return choose(costs, default)


def with_default(name: str, settings: Sequence[Options]) -> tuple[list[Options], int]:
    """The grid with the solver's defaults in it, and their index."""
    (solver,) = (solver for solver in nlp.solvers() if solver.name == name)
    default = {key: solver.options[key].default for key in settings[0]}
    settings = [*settings] if default in settings else [*settings, default]
    return settings, settings.index(default)


def search(name: str, plan: Search, is_solved: Callable[[Mapping[str, Any]], bool]) -> dict[str, Any]:
    settings, default = with_default(name, plan.grid)
    # The time-out is long so that the choice does not depend on the machine's speed.
    study = nlp.benchmark(plan.problems, [spell(name, options) for options in settings], timeout=600, **plan.limits)
    by_solver: dict[str, Costs] = {solver: {} for solver in study.solvers}
    runs = set()
    for record in study.scan():
        if record["outcome"] == "crashed":
            raise SystemExit(f"{record['solver']} crashed on {record['problem']}: {record['message']}")
        run = record["problem"], record["start"]
        runs.add(run)
        if is_solved(record):
            by_solver[record["solver"]][run] = max(1, sum(record["evaluations"].values()))
    costs = list(by_solver.values())

    def score(index: int) -> dict[str, Any]:
        mean = round(geometric_mean(costs[index].values()), 1) if costs[index] else None
        return {"options": settings[index], "solved": len(costs[index]), "evaluations": mean}

    entry = score(choose(costs, default)) | {"runs": len(runs), "settings": len(settings), "default": score(default)}
    if name in DEFAULTS_BY_SEARCH:
        passing = choose_passing(costs, default, lambda index: nlp.check(name, timeout=600, **settings[index]).passed)
        entry["for_default"] = settings[passing]
    return entry


def row(name: str, entry: Mapping[str, Any]) -> str:
    """A line of the tables in docs/peers.md."""
    scores = [f"{score['solved']} | {score['evaluations']}" for score in (entry, entry["default"])]
    return f"| `{spell(name, entry['options'])}` | {entry['runs']} | {' | '.join(scores)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("solvers", nargs="*", metavar="SOLVER", help="the peers to search; by default all")
    parser.add_argument("--nist", metavar="FOLDER", help="NIST's StRD files, for the search by digits")
    arguments = parser.parse_args()
    names = arguments.solvers or list(SEARCHES)
    if unknown := [name for name in names if name not in SEARCHES]:
        parser.error(f"'{unknown[0]}' is not one of {', '.join(SEARCHES)}")

    # On matrices this small, further threads only wait for each other. The variables reach libraries not yet loaded.
    os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")
    threadpool_limits(1)

    choices = json.loads(CHOICES.read_text()) if CHOICES.exists() else {"solved": {}, "digits": {}}
    choices["versions"] = {library: version(library) for library in LIBRARIES}

    def keep(goal: str, name: str, entry: dict[str, Any]) -> None:
        choices[goal][name] = entry
        CHOICES.write_text(json.dumps(choices, indent=2) + "\n")
        print(row(name, entry), flush=True)

    for name in names:
        keep("solved", name, search(name, SEARCHES[name], lambda record: record["solved"]))
    for name in NIST_SOLVERS if arguments.nist else ():
        if name in names:
            plan = Search([arguments.nist], {}, NIST_GRID)
            keep("digits", name, search(name, plan, lambda record: (record["digits"] or 0) >= DIGITS))


if __name__ == "__main__":
    main()

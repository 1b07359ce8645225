"""Run the solvers on one case."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import NamedTuple
from unittest.mock import patch

import numpy as np
import yaml

import nlp_framework as nlp
from nlp_framework.problem import functions
from nlp_framework.solving import session
from nlp_framework.verdict.feasibility import Algebra

from .case import Case
from .families import draw
from .judging import assess, tolerance

# For the named solvers, which may crawl. `auto` runs as a user would run it.
MAX_ITERATIONS = 500
MAX_EVALUATIONS = 1000  # of callables, where nearly all the time would otherwise go


class Judged(NamedTuple):
    case: str
    disguise: str
    solver: str
    status: str
    stop: str
    outcome: str
    reason: str

    def __str__(self) -> str:
        return f"{self.case} {self.disguise} {self.solver} {self.status} {self.stop}: {self.reason}"


@cache
def _solvers() -> dict[str, nlp.Solver]:
    return {solver.name: solver for solver in nlp.solvers() if solver.function.__module__.startswith("nlp_solvers")}


def built_in() -> list[str]:
    return list(_solvers())


@contextmanager
def as_if_large(algebra: Algebra = Algebra.SPARSE_NEWTON) -> Iterator[None]:
    """Have every point checked with the sparse factor, as that of a large problem is."""
    with patch.multiple(session, LEAST_SPARSE=0, choose_algebra=lambda _: algebra):
        functions._SESSIONS.clear()
        yield
    functions._SESSIONS.clear()


def solve(case: Case, solver: str) -> nlp.Result | None:
    """None where the start cannot be evaluated."""
    problem, limits = case.problem, {}
    if solver != "auto":
        limits = {"max_iterations": MAX_ITERATIONS, "max_evaluations": None if case.content else MAX_EVALUATIONS}
    try:
        return nlp.solve(problem, solver, **limits)
    except nlp.ProblemError:
        return None
    except Exception as error:
        error.add_note(f"While {solver} solved {case.name}.")
        raise


def _runs(case: Case, solvers: Sequence[str]) -> Iterator[tuple[Judged, nlp.Result | None]]:
    for solver in solvers:
        if _solvers()[solver].objection(case.problem) is None:
            result = solve(case, solver)
            ending = ("error", "-") if result is None else (str(result.status), str(result.stop))
            yield Judged(case.name, case.disguise, solver, *ending, *assess(case, result, solver)), result


def run(name: tuple[str, int], solvers: Sequence[str]) -> list[Judged]:
    """Judge each of the solvers that can take the problem of this family and seed."""
    return [judged for judged, _ in _runs(draw(*name), solvers)]


def show(name: tuple[str, int], solvers: Sequence[str]) -> list[Judged]:
    """As `run`, and print the problem, its answer and the results."""
    case = draw(*name)
    natural = case.natural
    print(f"# {case.name}, {case.disguise}")
    print(yaml.safe_dump(case.content or _callables(case), sort_keys=False, default_flow_style=None, width=120))
    print(f"Known answer, in natural variables: {natural.answer}")
    if natural.point is not None:
        print(f"  objective {natural.best:.12g} within {tolerance(natural):.2g}")
        print(f"  z = {np.asarray(natural.point, float).tolist()}\n  x = {case.to_x(natural.point).tolist()}")
    if len(natural.others):
        print(f"  other local minima: {', '.join(f'{value:.9g}' for value in natural.others)}")
    runs = list(_runs(case, solvers))
    for judged, result in runs:
        print(f"\n{judged.outcome}: {judged}")
        if result is not None:
            print(f"  z = {case.to_z(result.x).tolist()}\n  x = {result.x.tolist()}\n  {result.message}")
    return [judged for judged, _ in runs]


def _callables(case: Case) -> dict[str, object]:
    natural = case.natural
    return {
        "callables": ["objective", *(key for key in ("gradient", "hessian") if getattr(natural.callables, key))],
        "objective": f"{case.gain} * ({natural.formula}) + {case.constant}",
        "noise": float(natural.noise),
        "z": "(x - offsets) / units",
        "offsets": case.offsets.tolist(),
        "units": case.units.tolist(),
        "start": case.to_x(natural.start).tolist(),
    }

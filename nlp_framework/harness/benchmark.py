"""`nlp.benchmark`."""

import os
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack, closing
from datetime import UTC, datetime
from typing import Any

from nlp_framework.errors import NlpError
from nlp_framework.files.text import FilePath
from nlp_framework.harness.plan import Plan
from nlp_framework.harness.provenance import machine
from nlp_framework.harness.store import Store
from nlp_framework.harness.study import Study
from nlp_framework.harness.worker import run_locally
from nlp_framework.problem.problem import Problem
from nlp_framework.problem.reader import Reader
from nlp_framework.registry.solver import Solver

ProblemSpec = FilePath | Problem | Mapping[str, Any]
SolverSpec = str | Solver | Mapping[Any, Any]
Progress = Callable[[int, int], None]


def benchmark(
    problems: ProblemSpec | Iterable[ProblemSpec] = "meyer",
    solvers: SolverSpec | Iterable[SolverSpec] | None = None,
    *,
    out: FilePath | None = None,
    constants: Mapping[str, Any] | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    **settings: Any,
) -> Study:
    """Run each solver from each start of each problem, in worker processes, and judge the runs.

    `problems` are suites, catalogs, catalog names, patterns, files, folders or Problems. `solvers` are as in a suite
    file; without them, those of the suite are run, or else `auto` and the built-ins that suit the problems. With `out`,
    the study is stored in that folder, and runs that are there already are not made again. `progress` is called with
    the number of runs done and the number in all. `settings` are a suite's: `jobs`, `timeout`, `tolerance`,
    `feasibility`, `starts`, `perturbed_starts`, `perturbation`, `seed`, `repeats`, `max_iterations`, `max_evaluations`
    and `max_seconds`.
    """
    if out is not None and not (isinstance(out, str | os.PathLike) and os.fspath(out) and "\0" not in os.fspath(out)):
        raise NlpError(f"'out' must be the path of a folder, not {out!r:.60}.")
    if isinstance(solvers, Iterable) and not isinstance(solvers, str | Mapping):
        solvers = list(solvers)
    plan = Plan(problems, solvers, Reader().mapping(constants or {}, ("constants",)), settings)
    return carry_out(plan, out, scheduler, progress)


def carry_out(plan: Plan, out: FilePath | None, scheduler: str | None, progress: Progress | None) -> Study:
    with ExitStack() as stack:
        cluster = None
        if scheduler is not None:
            from nlp_framework.harness.cluster import Cluster

            cluster = stack.enter_context(closing(Cluster(scheduler, plan)))
        store = stack.enter_context(closing(Store(out)))
        provenance = {"date": datetime.now(UTC).isoformat(timespec="seconds"), **machine()}
        provenance |= {name: plan.settings[name] for name in ("seed", "jobs")} | {
            "cluster": cluster and cluster.machines
        }
        store.begin(plan.settings, provenance, plan.problem_rows(), plan.solver_rows(), plan.tasks())
        total, left = store.counts()
        progress = progress or (lambda done, total: None)
        progress(total - left, total)
        findings = cluster.run(store.pending()) if cluster else run_locally(plan, store.pending())
        for done, (task, finding) in enumerate(stack.enter_context(closing(findings)), total - left + 1):
            store.add(task, finding)
            progress(done, total)
        return Study(store.database, "this study") if out is None else Study.open(out)

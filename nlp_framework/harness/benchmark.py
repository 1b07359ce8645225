"""`nlp.benchmark`."""

import os
import signal
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from datetime import UTC, datetime
from typing import Any

from nlp_framework.errors import NlpError
from nlp_framework.files.inputs import protecting_inputs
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

    `problems` are suites, catalogs, catalog names, patterns, files, folders, Problems, or entries as in a suite file.
    `solvers` are as in a suite file; without them, those of the suite are run, or else `auto` and the built-ins that
    suit the problems. With `out`, the study is stored in that folder, and runs that are there already are not made
    again. `progress` is called with the number of runs done and the number in all. `settings` are a suite's: `jobs`,
    `timeout`, `rule`, `tolerance`, `feasibility`, `starts`, `perturbed_starts`, `perturbation`, `variants`,
    `replicates`, `seed`, `repeats`, `max_iterations`, `max_evaluations` and `max_seconds`.
    """
    if out is not None and not (isinstance(out, str | os.PathLike) and os.fspath(out) and "\0" not in os.fspath(out)):
        raise NlpError(f"'out' must be the path of a folder, not {out!r:.60}.")
    if isinstance(solvers, Iterable) and not isinstance(solvers, str | Mapping):
        solvers = list(solvers)
    with protecting_inputs(any_reader=False) as inputs:
        plan = Plan(problems, solvers, Reader().mapping(constants or {}, ("constants",)), settings)
    study = carry_out(plan, out, scheduler, progress)
    study._inputs = inputs
    return study


def carry_out(plan: Plan, out: FilePath | None, scheduler: str | None, progress: Progress | None) -> Study:
    with _ending_in_order(), ExitStack() as stack:
        cluster = None
        if scheduler is not None:
            from nlp_framework.harness.cluster import Cluster

            cluster = stack.enter_context(closing(Cluster(scheduler, plan)))
        store = stack.enter_context(closing(Store(out)))
        provenance = {"date": datetime.now(UTC).isoformat(timespec="seconds"), **machine(plan.libraries)}
        provenance |= {name: plan.settings[name] for name in ("seed", "jobs")} | {
            "cluster": cluster and cluster.machines
        }
        store.begin(plan.settings, provenance, plan.problem_rows(), plan.solver_rows(), plan.tasks())
        total, left = store.counts()
        progress = progress or (lambda done, total: None)
        progress(total - left, total)
        arrivals, done = cluster.run(store.pending()) if cluster else run_locally(plan, store.pending()), total - left
        for arrival in stack.enter_context(closing(arrivals)):
            if arrival is None:
                store.commit()
            else:
                store.add(*arrival)
                progress(done := done + 1, total)
        store.commit()
        return Study(store.database, "this study") if out is None else Study.open(out)


@contextmanager
def _ending_in_order() -> Iterator[None]:
    """Let a signal that would end the process do so only once the store is whole and closed."""
    received: list[int] = []

    def unwind(number: int, _: object) -> None:
        received.append(number)
        if len(received) == 1:
            raise SystemExit(128 + number)

    is_main = threading.current_thread() is threading.main_thread()
    fatal = [n for n in (signal.SIGTERM, signal.SIGHUP) if is_main and signal.getsignal(n) == signal.SIG_DFL]
    try:
        for number in fatal:
            signal.signal(number, unwind)
        yield
    finally:
        for number in fatal:
            signal.signal(number, signal.SIG_DFL)
        if received:
            signal.raise_signal(received[0])

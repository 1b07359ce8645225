"""The catalog `sparse` beside Ipopt. Run it alone with `python -m benchmarks.speed.sparse`."""

import argparse
import math
import os
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path
from statistics import geometric_mean
from typing import NamedTuple

from nlp_problems.sparse import CATALOG, FOLDER, Instance, instances
from threadpoolctl import threadpool_limits

import nlp_framework as nlp
from benchmarks.speed import banded
from benchmarks.speed.outcome import Outcome, error_of, solve
from benchmarks.speed.timing import Row, spell
from nlp_framework import threads

# For each size, the targets for the geometric mean of Ipopt's time over ours, and for the least such ratio.
TARGETS = {300: (1, 0), 3000: (3, 0.7), 30000: (3, 0.7)}
MAX_SECONDS = 60
ROUNDS, ENOUGH_SECONDS = 5, 1.0  # a time is the best of so many, or of as many as it takes to spend this long
METHOD = (
    "Processor time on one thread. Ours is `nlp.solve` on a freshly loaded problem. Ipopt's is the call of the solver, "
    "without CasADi's build, by the faster of its monotone and adaptive barriers among those that succeed."
)


class Comparison(NamedTuple):
    instance: Instance
    ours: Outcome
    load: float
    theirs: Outcome | None  # its status is the barrier strategy, if it succeeded

    @property
    def charged(self) -> float:
        """A failure takes for ever, so that it cannot drop out of a mean."""
        return self.ours.seconds if self.ours.solved else math.inf

    @property
    def ratio(self) -> float:
        return self.theirs.seconds / self.charged if self.theirs else math.nan


def best(run: Callable[[], Outcome]) -> Outcome:
    outcomes = [run()]
    while outcomes[-1].success and len(outcomes) < ROUNDS and sum(one.seconds for one in outcomes) < ENOUGH_SECONDS:
        outcomes.append(run())
    return min(outcomes, key=lambda outcome: outcome.seconds)


def ours(instance: Instance, solver: str, max_seconds: float) -> tuple[Outcome, float]:
    """The outcome, and the time to load."""
    loads = []

    def afresh() -> Outcome:
        began = time.process_time()
        try:
            problem = nlp.load(f"{CATALOG}/{instance.name}", n=instance.n)
        except nlp.ProblemError as error:
            return Outcome.refused(error)
        finally:
            loads.append(time.process_time() - began)
        return solve(problem, solver, instance.objective, max_seconds)

    return best(afresh), min(loads)


def strategies(instance: Instance, cache: Path | None) -> list[Outcome]:
    """Ipopt with each barrier strategy, and otherwise its defaults."""
    from benchmarks.speed.ipopt import CACHE, STRATEGIES, Ipopt  # CasADi is needed only here

    ipopt = Ipopt(FOLDER / f"{instance.name}.yaml", instance.n, cache or CACHE)

    def run(strategy: str) -> Outcome:
        answer = ipopt.solve(ipopt.solver(mu_strategy=strategy))
        status, error = strategy if answer.success else answer.status, error_of(answer.objective, instance.objective)
        return Outcome(answer.success, status, ipopt.sign * error, answer.iterations, answer.seconds)

    return [best(partial(run, strategy)) for strategy in STRATEGIES]


def compare(
    instance: Instance,
    solver: str = "auto",
    max_seconds: float = MAX_SECONDS,
    peer: bool = True,
    cache: Path | None = None,
) -> Comparison:
    tried = strategies(instance, cache) if peer else []
    theirs = min(tried, key=lambda outcome: (not outcome.success, outcome.seconds), default=None)
    return Comparison(instance, *ours(instance, solver, max_seconds), theirs)


def of_size(size: int, names: Iterable[str] = ()) -> list[Instance]:
    near = (instance for instance in instances() if size / 2 < instance.variables < 2 * size)
    return [instance for instance in near if not names or instance.name in names]


def tally(comparisons: Sequence[Comparison]) -> str:
    failed = [one.instance.name for one in comparisons if not one.ours.solved]
    text = f"{len(comparisons) - len(failed)} of {len(comparisons)} solved"
    return f"{text}; FAILED: {', '.join(failed)}" if failed else text


def summary(size: int, comparisons: Sequence[Comparison]) -> Iterator[Row]:
    times = [(one.charged, one.theirs.seconds) for one in comparisons if one.theirs]
    note, ratios = tally(comparisons), [one.ratio for one in comparisons if one.ours.solved]
    if 0 < len(ratios) < len(comparisons):
        note += f"; over the solved alone, the mean is {geometric_mean(ratios):.3g} and the least {min(ratios):.3g}"
    label, (mean, least) = f"Sparse catalog, {size:,} variables", TARGETS[size]
    yield Row(f"{label}, geometric mean", "Ipopt", *map(geometric_mean, zip(*times, strict=True)), mean, note)
    worst = min(range(len(times)), key=lambda k: comparisons[k].ratio)
    yield Row(f"{label}, least ratio", "Ipopt", *times[worst], least, comparisons[worst].instance.name)


def catalog() -> Iterator[Row]:
    """The rows of `make speed`."""
    for size, (_, least) in TARGETS.items():
        comparisons = []
        for instance in of_size(size):
            comparisons.append(one := compare(instance))
            assert one.theirs
            note = (
                f"{one.ours.verdict}; {one.ours.iterations} iterations against {one.theirs.iterations}; "
                f"errors {one.ours.error:.0e} and {one.theirs.error:.0e}; loads in {spell(one.load)}"
            )
            workload = f"`{CATALOG}/{instance.name}`, {instance.variables:,} variables"
            peer = f"Ipopt's faster barrier, {one.theirs.status}"
            yield Row(workload, peer, one.charged, one.theirs.seconds, least, note)
        yield from summary(size, comparisons)


LINE = "{:<26}{:>9}{:>9} |{:>6}{:>9}{:>9} |{:>6}{:>9}{:>9} {:<9}|{:>6}  {}"
HEAD = (
    "problem",
    "variables",
    "load",
    "iter",
    "ours",
    "error",
    "iter",
    "Ipopt",
    "error",
    "barrier",
    "ratio",
    "our status",
)


def line(one: Comparison) -> str:
    def cells(outcome: Outcome) -> tuple[int, str, str]:
        return outcome.iterations, spell(outcome.seconds), f"{outcome.error:.1e}"

    theirs = (*cells(one.theirs), one.theirs.status, f"{one.ratio:.3g}") if one.theirs else ("",) * 5
    size = f"{one.instance.variables:,}"
    return LINE.format(one.instance.name, size, spell(one.load), *cells(one.ours), *theirs, one.ours.verdict)


def show(rows: Iterable[Row]) -> None:
    for row in rows:
        ratio = row.theirs / row.ours
        target = f" (target {row.target:g}, {'met' if ratio >= row.target else 'MISSED'})" if row.target else ""
        print(f"{row.workload}: {ratio:.3g}{target}; {row.note}", flush=True)


def main(argv: Sequence[str] | None = None) -> None:
    names = sorted({instance.name for instance in instances()})
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", nargs="*", type=int, choices=list(TARGETS), help="all, unless --million is given")
    parser.add_argument("--problems", nargs="+", choices=names, default=(), metavar="NAME", help=", ".join(names))
    parser.add_argument("--solver", default="auto", help="ours, with any options in brackets")
    parser.add_argument("--max-seconds", type=float, default=MAX_SECONDS, help="our budget for each solve")
    parser.add_argument("--no-peer", action="store_true", help="run ours alone, against the references")
    parser.add_argument("--cache", type=Path, help="for CasADi's derivatives; else $NLP_CASADI_CACHE or .casadi-cache")
    parser.add_argument("--million", action="store_true", help="two banded problems with a million variables")
    arguments = parser.parse_args(argv)
    os.environ.update(dict.fromkeys(threads.VARIABLES, "1"))
    threadpool_limits(1)
    print(METHOD)
    for size in arguments.sizes or (() if arguments.million else TARGETS):
        print("", LINE.format(*HEAD), sep="\n")
        comparisons = []
        for instance in of_size(size, arguments.problems):
            one = compare(instance, arguments.solver, arguments.max_seconds, not arguments.no_peer, arguments.cache)
            comparisons.append(one)
            print(line(one), flush=True)
        if arguments.no_peer:
            print(tally(comparisons))
        else:
            show(summary(size, comparisons))
    if arguments.million:
        show(banded.million(arguments.solver))


if __name__ == "__main__":
    main()

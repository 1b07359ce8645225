"""Solve generated problems with every built-in solver, and count the wrong verdicts. Exit with 1 if there are any."""

import argparse
import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import nullcontext
from functools import partial

from .families import FAMILIES
from .runs import Judged, as_if_large, built_in, run, show

COLUMNS = ("Problems", "Auto solved", "Wrong verdicts of auto", "Wrong verdicts of the others")
CHUNK = 20  # problems sent to a process at a time


def case_name(text: str) -> tuple[str, int]:
    family, _, seed = text.partition(":")
    if family not in FAMILIES or not seed.isdecimal():
        raise argparse.ArgumentTypeError(f"write FAMILY:SEED, with one of {', '.join(FAMILIES)}")
    return family, int(seed)


def parse(arguments: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.verdicts", description=__doc__)
    several = {"nargs": "+", "action": "extend", "metavar": "NAME"}
    parser.add_argument("--problems", type=int, default=20000, help="in all, shared among the families")
    parser.add_argument("--family", choices=FAMILIES, help=f"of {', '.join(FAMILIES)}", **several)
    parser.add_argument("--solver", choices=built_in(), help="by default every built-in solver", **several)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=2, help="processes")
    parser.add_argument("--list", choices=("wrong", "unsolved"), help="print each run with this outcome")
    parser.add_argument("--show", type=case_name, metavar="FAMILY:SEED", help="print one problem and its results")
    parser.add_argument("--sparse", action="store_true", help="check each point as that of a large problem is")
    options = parser.parse_args(arguments)
    if options.problems < 1 or options.jobs < 1 or options.first_seed < 0:
        parser.error("--problems and --jobs must be positive, and --first-seed cannot be negative")
    return options


def run_all(cases: list[tuple[str, int]], solvers: list[str], jobs: int) -> Iterator[list[Judged]]:
    work = partial(run, solvers=solvers)
    if jobs == 1:
        yield from map(work, cases)
        return
    with ProcessPoolExecutor(jobs) as pool:
        yield from pool.map(work, cases, chunksize=CHUNK)


def table(counts: dict[str, Counter[str]]) -> str:
    lines = [f"| Family | {' | '.join(COLUMNS)} |", "|---|--:|--:|--:|--:|"]
    for name, count in {**counts, "**Total**": sum(counts.values(), Counter())}.items():
        solved = f"{count['auto solved'] / count['problems']:.1%}" if count["auto"] else "-"
        lines.append(f"| {name} | {count['problems']} | {solved} | {count['auto wrong']} | {count['others wrong']} |")
    return "\n".join(lines)


def main(arguments: Sequence[str] | None = None) -> int:
    options = parse(arguments)
    with as_if_large() if options.sparse else nullcontext():
        return report(options)


def report(options: argparse.Namespace) -> int:
    solvers = options.solver or built_in()
    if options.show:
        return int(any(judged.outcome == "wrong" for judged in show(options.show, solvers)))
    families = options.family or list(FAMILIES)
    cases = [(families[i % len(families)], options.first_seed + i // len(families)) for i in range(options.problems)]
    counts: dict[str, Counter[str]] = {family: Counter() for family in families}
    for (family, _), runs in zip(cases, run_all(cases, solvers, options.jobs), strict=True):
        counts[family]["problems"] += 1
        for judged in runs:
            who = "auto" if judged.solver == "auto" else "others"
            counts[family].update([who, f"{who} {judged.outcome}"])
            if judged.outcome == options.list:
                print(judged)
    if options.list:
        print()
    print(table(counts))
    return int(any(count["auto wrong"] or count["others wrong"] for count in counts.values()))


if __name__ == "__main__":
    sys.exit(main())

"""The numbers behind the figures as CSV, and the rankings in LaTeX."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from nlp_framework.files.text import make_folder, write_atomically
from nlp_framework.harness import latex
from nlp_framework.harness.exports import csv_line
from nlp_framework.harness.judging import Outcome
from nlp_framework.harness.report import curves
from nlp_framework.harness.report.comparison import Comparison
from nlp_framework.harness.report.ranking import Ranking
from nlp_framework.harness.report.styles import BY_SIZE, PROFILES

Rows = Iterator[Sequence[Any]]


def write_tables(comparison: Comparison, rankings: list[Ranking], folder: Path) -> list[Path]:
    texts = {
        f"{problems.stem}-ranking.tex": _ranking(comparison, ranking)
        for problems, ranking in zip(comparison.sets, rankings, strict=True)
    }
    for name, rows in (("profiles", _profiles), ("convergence", _convergence), ("cost-by-size", _sizes)):
        texts[f"{name}.csv"] = map(csv_line, rows(comparison))
    make_folder(folder)
    for name, pieces in texts.items():
        write_atomically(folder / name, "".join(pieces))
    return [folder / name for name in texts]


def _profiles(comparison: Comparison) -> Rows:
    yield "problems", "profile", "tolerance", "solver", "limit", "share", "least_share", "greatest_share"
    for problems in comparison.sets:
        for tolerance in comparison.choices.tolerances or comparison.tolerances:
            for measure in PROFILES:
                bands = comparison.bands(measure, problems, tolerance)
                for s, profile in comparison.profiles(measure, problems, tolerance).items():
                    shares = profile.counts / profile.problems
                    for step in zip(profile.steps, shares, *bands.get(s, (shares, shares)), strict=True):
                        yield problems.title, measure, tolerance, comparison.solvers[s], *map(float, step)


def _convergence(comparison: Comparison) -> Rows:
    identity = ("problem", "start", "variant", "replicate")
    yield (
        *identity,
        "solver",
        "objective",
        "violation",
        "iterations",
        "function",
        "gradient",
        "hessian",
        "cost",
        "error",
    )
    for run in comparison.runs():
        row, s = comparison.place(run.record)
        prefix = [*(run.record[name] for name in identity), comparison.solvers[s]]
        rows, errors = curves.progress(run, comparison.cases[row].problem)
        for numbers, cost, error in zip(
            rows.tolist(), comparison.spent(row, rows).tolist(), errors.tolist(), strict=True
        ):
            counts = [int(count) if count == count else None for count in numbers[2:]]
            yield *prefix, *numbers[:2], *counts, *[None] * (4 - len(counts)), cost, error


def _sizes(comparison: Comparison) -> Rows:
    yield "problems", "measure", "solver", "n", "cost", "solved", "runs"
    for problems in comparison.sets:
        for measure in BY_SIZE:
            for s, points in comparison.by_size(measure, problems).items():
                yield from ((problems.title, measure, comparison.solvers[s], *point) for point in points)


def _ranking(comparison: Comparison, ranking: Ranking) -> Iterator[str]:
    failures = {Outcome.FALSE_SUCCESS: "False claims", Outcome.LOCAL_MINIMUM: "Other minima"}
    rows = []
    for standing in ranking.standings:
        name = latex.escape(standing.solver)
        rows.append(
            [
                str(standing.rank or "--"),
                rf"\textbf{{{name}}}" if comparison.styles[standing.solver].own else name,
                f"{standing.solved} of {standing.taken}",
                *(f"{ratio:.2f}" if ratio else "--" for ratio in standing.ratios.values()),
                *(str(standing.outcomes.get(outcome, 0)) for outcome in failures),
            ]
        )
    header = ["Rank", "Solver", "Solved", "Evaluations", "Iterations", "Time", *failures.values()]
    yield f"% {ranking.title}, at a tolerance of {comparison.tolerance:g}. Costs are multiples of the least.\n"
    yield from latex.table(header, rows, "rl" + "r" * (len(header) - 2), floats=True)

"""`nlp bench`."""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import nlp_framework as nlp
from nlp_framework.cli.options import Constants, Json, Plugins, assignments, load_plugins
from nlp_framework.cli.output import cell, print_table, quiet_stdout, say, warn

if TYPE_CHECKING:
    from nlp_framework.harness.benchmark import Progress
    from nlp_framework.harness.study import Study

EXPORTS = {".csv": "to_csv", ".json": "to_json", ".md": "to_markdown", ".tex": "to_latex"}
MOST_ROWS = 2000
MOST_REASONS = 20


def command(
    problems: Annotated[
        list[str] | None,
        typer.Argument(help="Suites, catalogs, catalog names, patterns, problem files and folders. Default: meyer."),
    ] = None,
    solvers: Annotated[
        list[str] | None, typer.Option("--solver", help="Run this solver, with any options: mdls[damping=0.01].")
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Store the study here, or resume it.")] = None,
    jobs: Annotated[int | None, typer.Option(metavar="N", help="How many worker processes. Default: 1.")] = None,
    timeout: Annotated[float | None, typer.Option(metavar="SECONDS", help="End a run then. Default: 60.")] = None,
    tolerance: Annotated[float | None, typer.Option(help="How near counts as solved. Default: 1e-6.")] = None,
    repeats: Annotated[int | None, typer.Option(metavar="N", help="Time each run N times; keep the least.")] = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler.")] = None,
    constants: Constants = None,
    exports: Annotated[
        list[Path] | None, typer.Option("--export", metavar="FILE", help="Write the records: .csv, .json, .md or .tex.")
    ] = None,
    as_json: Json = False,
    plugins: Plugins = None,
) -> None:
    """Compare solvers on problems."""
    from nlp_framework.harness.benchmark import carry_out
    from nlp_framework.harness.exports import json_text
    from nlp_framework.harness.plan import Plan

    for path in exports or ():
        check_export(path, out)
    with quiet_stdout():
        installed = nlp.solvers() if plugins else []
        load_plugins(plugins)
        newcomers = [solver for solver in nlp.solvers() if solver not in installed] if plugins else []
        settings = {"jobs": jobs, "timeout": timeout, "tolerance": tolerance, "repeats": repeats}
        plan = Plan(problems or "meyer", solvers or None, assignments(constants, "--set"), settings, newcomers)
        for label, problem in plan.subjects:
            for warning in problem.warnings:
                warn(f"{cell(label)}: {warning}")
        with progress_bar(out) as progress:
            study = carry_out(plan, out, scheduler, progress)
    try:
        if as_json:
            sys.stdout.writelines(json_text(study))
        else:
            print_study(study)
    finally:  # also when the reader of a pipe has left
        for path in exports or ():
            getattr(study, EXPORTS[path.suffix.lower()])(path)


def check_export(path: Path, out: Path | None) -> None:
    """Before the study runs, not after."""
    if path.suffix.lower() not in EXPORTS:
        raise nlp.NlpError(f"{path} cannot be exported to: its name should end in {', '.join(EXPORTS)}.")
    if os.path.isdir(path):
        raise nlp.NlpError(f"{path} cannot be written: it is a folder.")
    if not os.path.isdir(path.parent) and not (out and out.resolve().is_relative_to(path.parent.resolve())):
        raise nlp.NlpError(f"{path} cannot be written: its folder does not exist.")


@contextmanager
def progress_bar(out: Path | None) -> Iterator["Progress"]:
    """On standard error, if that is a terminal. It has no thread of its own, since workers are forked."""
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    bar = Progress(
        *Progress.get_default_columns(),
        MofNCompleteColumn(),
        console=Console(stderr=True),
        auto_refresh=False,
        transient=True,
        redirect_stdout=False,
        redirect_stderr=False,
    )
    row, shown, counts = bar.add_task("Running"), 0.0, None

    def update(done: int, total: int) -> None:
        nonlocal shown, counts
        if counts is None and done:
            print(f"{done:,} of {total:,} runs are stored already.", file=sys.stderr)
        counts = done, total
        if sys.stderr.isatty() and time.monotonic() > shown + 0.1:
            bar.update(row, completed=done, total=total)
            bar.start()
            bar.refresh()
            shown = time.monotonic()

    try:
        yield update
    except KeyboardInterrupt:
        advice = "The same command resumes." if out else "With --out, a study can be resumed."
        bar.live.stop()
        print(
            "Interrupted" + (" after {:,} of {:,} runs".format(*counts) if counts else "") + f". {advice}",
            file=sys.stderr,
        )
        raise typer.Exit(130) from None
    finally:
        bar.live.stop()


def print_study(study: "Study") -> None:
    from nlp_framework.harness.exports import HEADER, TEXT_COLUMNS, table_row

    if len(study) <= MOST_ROWS:
        print_table(HEADER, map(table_row, study.scan()), left=TEXT_COLUMNS)
    else:
        say(f"{len(study):,} runs are too many to list: --json and --export give them all.")
    print_reasons(study)
    summary = study.summary()
    others = sorted({outcome for entry in summary for outcome in entry["outcomes"]} - {"solved"})
    rows = [
        (
            entry["solver"],
            f"{entry['solved']}/{entry['runs']}",
            *(entry[cost] and f"{entry[cost]:.1f}" for cost in ("iterations", "function", "gradient")),
            entry["seconds"] and f"{1e3 * entry['seconds']:.3f}",
            *(entry["outcomes"].get(outcome) for outcome in others),
        )
        for entry in summary
    ]
    say()
    print_table(["solver", "solved", "iterations", "functions", "gradients", "ms", *others], rows)
    say()
    say(f"Solved: feasible, and within {study.settings['tolerance']:g} of the reference or else of the best found.")
    say("Costs are geometric means over the runs that each solver solved.")


def print_reasons(study: "Study") -> None:
    """Why runs gave no result, each reason once."""
    reasons: dict[str, list[str]] = {}
    for record in study.scan():
        if record["stop"] is None and record["status"] != "unsupported":
            run = f"{record['solver']} on {record['problem']}, start {record['start']}"
            reasons.setdefault(record["message"], []).append(run)
    if reasons:
        say()
    for message, runs in list(reasons.items())[:MOST_REASONS]:
        say(cell(f"{runs[0]}{f', and {len(runs) - 1:,} more' if runs[1:] else ''}: {message}"))
    if len(reasons) > MOST_REASONS:
        say(f"... and {len(reasons) - MOST_REASONS:,} more reasons, which --json prints")

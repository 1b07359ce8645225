"""`nlp bench`."""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import nlp_framework as nlp
from nlp_framework.cli.options import Constants, Json, Plugins, assignments, load_plugins
from nlp_framework.cli.output import cell, quiet_stdout, warn
from nlp_framework.cli.studies import print_study, warn_of_idle_options
from nlp_framework.files.inputs import check_not_input, protecting_inputs

if TYPE_CHECKING:
    from nlp_framework.harness.benchmark import Progress
    from nlp_framework.harness.plan import Plan

EXPORTS = {".csv": "to_csv", ".json": "to_json", ".md": "to_markdown", ".tex": "to_latex"}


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
    rule: Annotated[
        str | None, typer.Option(help="What counts as solved: reference (the default) or more-wild.")
    ] = None,
    variants: Annotated[
        list[str] | None,
        typer.Option("--variant", help="Pose the problems so: plain, rotate, noise=0.01, digits=6, ..."),
    ] = None,
    replicates: Annotated[int | None, typer.Option(metavar="N", help="Make each run with N seeds. Default: 1.")] = None,
    seed: Annotated[int | None, typer.Option(help="From which all the study's seeds derive. Default: 0.")] = None,
    max_evaluations: Annotated[
        str | None, typer.Option(metavar="FORMULA", help='The budget of each run: 1000, or "100 * (n + 1)".')
    ] = None,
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
    from nlp_framework.harness.store import FILE_NAME

    for path in exports or ():
        check_export(path, out)
    settings: dict[str, Any] = {
        "jobs": jobs,
        "timeout": timeout,
        "tolerance": tolerance,
        "repeats": repeats,
        "rule": rule,
        "seed": seed,
    }
    settings |= {"variants": variants or None, "replicates": replicates, "max_evaluations": max_evaluations}
    with protecting_inputs(*[out / FILE_NAME] if out else []) if exports else nullcontext():
        with quiet_stdout():
            plan = make_plan(problems, solvers, constants, settings, plugins)
            for path in exports or ():
                check_not_input(path)
            with progress_bar(out) as progress:
                study = carry_out(plan, out, scheduler, progress)
        try:
            if any(entrant.options for entrant in plan.entrants):
                warn_of_idle_options(study)
            if as_json:
                sys.stdout.writelines(json_text(study))
            else:
                print_study(study)
        finally:  # also when the reader of a pipe has left
            for path in exports or ():
                getattr(study, EXPORTS[path.suffix.lower()])(path)


def make_plan(
    problems: list[str] | None,
    solvers: list[str] | None,
    constants: list[str] | None,
    settings: dict[str, Any],
    plugins: list[Path] | None,
) -> "Plan":
    from nlp_framework.harness.plan import Plan

    installed = nlp.solvers() if plugins else []
    load_plugins(plugins)
    newcomers = [solver for solver in nlp.solvers() if solver not in installed] if plugins else []
    plan = Plan(problems or "meyer", solvers or None, assignments(constants, "--set"), settings, newcomers)
    for label, problem in plan.subjects:
        for warning in problem.warnings:
            warn(f"{cell(label)}: {warning}")
    return plan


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

"""`nlp report`."""

import re
from dataclasses import asdict
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from nlp_framework.cli.options import Json, Plugins, load_plugins
from nlp_framework.cli.output import explain, print_json, say, warn
from nlp_framework.errors import NlpError
from nlp_framework.files.inputs import protecting_inputs


class Format(StrEnum):
    PDF = "pdf"
    PNG = "png"


def command(
    directory: Annotated[Path, typer.Argument(help="The folder that nlp bench --out wrote.")],
    figures: Annotated[bool, typer.Option("--figures", help="Also write the profiles to DIRECTORY/figures.")] = False,
    suffix: Annotated[
        Format | None, typer.Option("--format", help="Of the figures; implies --figures.  [default: pdf]")
    ] = None,
    tables: Annotated[
        bool,
        typer.Option("--tables", help="Also write the curves as CSV and the rankings as LaTeX to DIRECTORY/tables."),
    ] = False,
    solvers: Annotated[list[str] | None, typer.Option("--solver", help="Compare only the solvers so named.")] = None,
    labels: Annotated[
        list[str] | None, typer.Option("--label", metavar="SOLVER=TEXT", help="Call a solver by another name.")
    ] = None,
    colors: Annotated[
        list[str] | None, typer.Option("--color", metavar="SOLVER=#RRGGBB", help="Draw a solver in this colour.")
    ] = None,
    tolerances: Annotated[
        list[float] | None, typer.Option("--tolerance", help="Draw the figures at this one, and not at the study's.")
    ] = None,
    gradient_cost: Annotated[
        str | None,
        typer.Option(metavar="FORMULA", help="In function values: 3, or n. Default: 1; n in a data profile."),
    ] = None,
    hessian_cost: Annotated[
        str | None, typer.Option(metavar="FORMULA", help="The same for a Hessian. Default: 0.")
    ] = None,
    as_json: Json = False,
    plugins: Plugins = None,
) -> None:
    """Write DIRECTORY/report.html: which solver to use, profiles, every problem's runs, and the failures."""
    from nlp_framework.harness.report.choices import Choices
    from nlp_framework.harness.report.writing import write_report
    from nlp_framework.harness.store import FILE_NAME

    named = by_solver(labels, "--label"), by_solver(colors, "--color")
    choices = Choices(solvers or (), *named, tolerances or (), gradient_cost, hessian_cost or 0)
    with protecting_inputs(directory, directory / FILE_NAME):
        load_plugins(plugins)
        report = write_report(directory, suffix or (Format.PDF if figures else None), tables, choices)
    if report.missing:
        warn(f"The study is unfinished: {report.missing:,} of its runs are missing. Repeat its nlp bench command.")
    if as_json:
        print_json(asdict(report))
        return
    for ranking in report.rankings:
        explain(f"{ranking.title}. {ranking.advice}")
    say(f"Wrote {report.page}")
    for noun, paths in (("figures", report.figures), ("tables", report.tables)):
        if paths:
            say(f"Wrote {len(paths)} {noun} to {paths[0].parent}")


def by_solver(texts: list[str] | None, flag: str) -> dict[str, str]:
    """SOLVER=TEXT pairs. The solver's options, in brackets, have equals signs of their own."""
    pairs = {}
    for text in texts or ():
        if not (match := re.fullmatch(r"\s*([^=\[]+(?:\[.*?\][^=\]]*)?)=(.*\S.*)", text, re.DOTALL)):
            raise NlpError(f"{flag} takes SOLVER=VALUE, not '{text[:60]}'.")
        pairs[match[1].strip()] = match[2].strip()
    return pairs

"""`nlp report`."""

from dataclasses import asdict
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from nlp_framework.cli.options import Json, Plugins, load_plugins
from nlp_framework.cli.output import print_json, printable, say, warn


class Format(StrEnum):
    PDF = "pdf"
    PNG = "png"


def command(
    directory: Annotated[Path, typer.Argument(help="The folder that nlp bench --out wrote.")],
    figures: Annotated[bool, typer.Option("--figures", help="Also write the profiles to DIRECTORY/figures.")] = False,
    suffix: Annotated[
        Format | None, typer.Option("--format", help="Of the figures; implies --figures.  [default: pdf]")
    ] = None,
    as_json: Json = False,
    plugins: Plugins = None,
) -> None:
    """Write DIRECTORY/report.html: which solver to use, profiles, every problem's runs, and the failures."""
    from nlp_framework.harness.report.writing import write_report

    load_plugins(plugins)
    report = write_report(directory, suffix or (Format.PDF if figures else None))
    if report.missing:
        warn(f"The study is unfinished: {report.missing:,} of its runs are missing. Repeat its nlp bench command.")
    if as_json:
        print_json(asdict(report))
        return
    for ranking in report.rankings:
        say(printable(f"{ranking.title}. {ranking.advice}"))
    say(f"Wrote {report.page}")
    if report.figures:
        say(f"Wrote {len(report.figures)} figures to {report.figures[0].parent}")

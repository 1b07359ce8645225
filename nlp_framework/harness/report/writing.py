"""From a study's folder to the files of its report."""

from dataclasses import dataclass
from pathlib import Path

from nlp_framework.files.text import write_atomically
from nlp_framework.harness.report.choices import Choices
from nlp_framework.harness.report.comparison import Comparison
from nlp_framework.harness.report.figures import write_figures
from nlp_framework.harness.report.page import render
from nlp_framework.harness.report.ranking import Ranking, rank
from nlp_framework.harness.report.tables import write_tables
from nlp_framework.harness.study import Study


@dataclass(frozen=True)
class Report:
    """What `nlp report --json` prints."""

    page: Path
    figures: list[Path]
    missing: int
    rankings: list[Ranking]
    tables: list[Path]


def write_report(
    directory: Path, figures: str | None = None, tables: bool = False, choices: Choices | None = None
) -> Report:
    """`figures` is their format, "pdf" or "png", if they are wanted."""
    comparison = Comparison(Study.open(directory), choices)
    rankings = [rank(comparison, problems) for problems in comparison.sets]
    folder = directory if directory.is_dir() else directory.parent  # the store's own file names the study too
    page = folder / "report.html"
    write_atomically(page, render(comparison, rankings))
    drawn = write_figures(comparison, rankings, folder / "figures", figures) if figures else []
    listed = write_tables(comparison, rankings, folder / "tables") if tables else []
    return Report(page, drawn, comparison.study.missing, rankings, listed)

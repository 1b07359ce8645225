"""A study's records as CSV, JSON, Markdown and LaTeX. Users' text stays text in each."""

import csv
import io
import json
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from nlp_framework.harness import latex
from nlp_framework.harness.judging import recorded_iterations
from nlp_framework.harness.variants import PLAIN

Records = Iterable[Mapping[str, Any]]

_RESULTS = ("solver", "verdict", "iterations", "functions", "gradients", "ms", "objective", "digits")

_CSV_COLUMNS = (
    *("problem", "start", "solver", "solved", "outcome", "digits", "status", "success", "stop", "objective"),
    *("violation", "optimality", "iterations", "function", "gradient", "hessian", "seconds", "message"),
)
_CSV_LAST = ("n", "variant", "replicate")  # after the costs, which a program may find by position
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


class Layout(NamedTuple):
    """Of the table that people read."""

    case: tuple[str, ...]
    """The columns that say what was solved. `variant` and `replicate` are among them where a study has any."""

    @classmethod
    def of(cls, settings: Mapping[str, Any]) -> "Layout":
        varies = {"variant": settings["variants"] != [PLAIN], "replicate": settings["replicates"] > 1}
        return cls(("problem", "start", *(name for name in varies if varies[name])))

    @property
    def header(self) -> tuple[str, ...]:
        return (*self.case, *_RESULTS)

    @property
    def text_columns(self) -> int:
        """The first so many are aligned left."""
        return self.header.index("iterations")

    def row(self, record: Mapping[str, Any]) -> list[str]:
        return [*(str(record[name]) for name in self.case), *_results(record)]


def _results(record: Mapping[str, Any]) -> list[str]:
    counts, seconds = record["evaluations"], record["seconds"]
    values = (
        (recorded_iterations(record), "d"),
        (counts["function"], "d"),
        (counts["gradient"], "d"),
        (seconds and 1e3 * seconds, ".3f"),
        (record["objective"], ".8g"),
        (record["digits"] and int(10 * record["digits"]) / 10, ".1f"),  # 7.96 digits are not 8
    )
    verdict = f"not solved: {record['status']}" if record["outcome"] == "not solved" else record["outcome"]
    numbers = ["" if value is None else format(value, style) for value, style in values]
    return [record["solver"], verdict, *numbers]


def csv_text(records: Records) -> Iterator[str]:
    for number, record in enumerate(records):
        if not number:
            yield csv_line(
                [*_CSV_COLUMNS, *(f"function_to_{tolerance}" for tolerance in record["reached"]), *_CSV_LAST]
            )
        flat, costs = {**record, **record["evaluations"]}, (c and c["function"] for c in record["reached"].values())
        yield csv_line([*(flat[name] for name in _CSV_COLUMNS), *costs, *(flat[name] for name in _CSV_LAST)])


def csv_line(cells: Iterable[Any]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow(map(_csv_cell, cells))
    return text.getvalue()


def _csv_cell(value: Any) -> Any:
    if not isinstance(value, str):
        return str(value).lower() if isinstance(value, bool) else value
    # A spreadsheet runs a cell that starts with one of these. Where its delimiter is ";", a cell starts after each.
    return re.sub(r'(^|;)(?=[\s"]*[=+\-@＝＋－＠])', r"\1'", _CONTROL.sub(" ", value))


def json_text(records: Records) -> Iterator[str]:
    """A list, with a record on each line."""
    yield "["
    for number, record in enumerate(records):
        yield ("," if number else "") + "\n" + json.dumps(record, allow_nan=False)
    yield "\n]\n"


def markdown_text(records: Records, layout: Layout) -> Iterator[str]:
    def line(cells: Iterable[str]) -> str:
        return f"| {' | '.join(cells)} |\n"

    yield line(layout.header)
    yield line("---" if k < layout.text_columns else "---:" for k in range(len(layout.header)))
    for record in records:
        yield line(re.sub(r"[\\`*_\[\]<>|&~$@]|:(?=/)", r"\\\g<0>", _CONTROL.sub(" ", c)) for c in layout.row(record))


def latex_text(records: Records, layout: Layout) -> Iterator[str]:
    rows = ([latex.escape(cell) for cell in layout.row(record)] for record in records)
    return latex.table(layout.header, rows, ("l" * layout.text_columns).ljust(len(layout.header), "r"))

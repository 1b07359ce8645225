"""A study's records as CSV, JSON, Markdown and LaTeX. Users' text stays text in each."""

import csv
import io
import json
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from nlp_framework.files.text import FilePath, write_atomically

Records = Iterable[Mapping[str, Any]]

HEADER = ("problem", "start", "solver", "verdict", "iterations", "functions", "gradients", "ms", "objective", "digits")
"""Of the table that people read. The first `TEXT_COLUMNS` are aligned left."""
TEXT_COLUMNS = 4

_CSV_COLUMNS = (
    *("problem", "start", "solver", "solved", "outcome", "digits", "status", "success", "stop", "objective"),
    *("violation", "optimality", "iterations", "function", "gradient", "hessian", "seconds", "message"),
)
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
_LATEX: dict[str, str | int | None] = {
    **{sign: "\\" + sign for sign in "#$%&_{}"},
    **{sign: "{" + sign + "}" for sign in "[]*"},  # at the start of a row they would be arguments of \\
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
}


def table_row(record: Mapping[str, Any]) -> list[str]:
    """The cells under `HEADER`."""
    counts, seconds = record["evaluations"], record["seconds"]
    values = (
        (record["iterations"], "d"),
        (counts["function"], "d"),
        (counts["gradient"], "d"),
        (seconds and 1e3 * seconds, ".3f"),
        (record["objective"], ".8g"),
        (record["digits"] and int(10 * record["digits"]) / 10, ".1f"),  # 7.96 digits are not 8
    )
    verdict = f"not solved: {record['status']}" if record["outcome"] == "not solved" else record["outcome"]
    numbers = ["" if value is None else format(value, style) for value, style in values]
    return [record["problem"], str(record["start"]), record["solver"], verdict, *numbers]


def csv_text(records: Records) -> Iterator[str]:
    def line(cells: Iterable[Any]) -> str:
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerow(map(_csv_cell, cells))
        return text.getvalue()

    for number, record in enumerate(records):
        if not number:
            costs = [f"function_to_{tolerance}" for tolerance in record["reached"]]
            yield line([*_CSV_COLUMNS, *costs])
        flat = {**record, **record["evaluations"]}
        yield line([*(flat[name] for name in _CSV_COLUMNS), *(c and c["function"] for c in record["reached"].values())])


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


def markdown_text(records: Records) -> Iterator[str]:
    def line(cells: Iterable[str]) -> str:
        return f"| {' | '.join(cells)} |\n"

    yield line(HEADER)
    yield line("---" if k < TEXT_COLUMNS else "---:" for k in range(len(HEADER)))
    for record in records:
        yield line(re.sub(r"[\\`*_\[\]<>|&~$@]|:(?=/)", r"\\\g<0>", _CONTROL.sub(" ", c)) for c in table_row(record))


def latex_text(records: Records) -> Iterator[str]:
    def line(cells: Iterable[str]) -> str:
        return " & ".join(_CONTROL.sub(" ", cell).translate(str.maketrans(_LATEX)) for cell in cells) + " \\\\\n"

    yield "% Needs \\usepackage{booktabs,longtable}\n"
    yield f"\\begin{{longtable}}{{{'l' * TEXT_COLUMNS}{'r' * (len(HEADER) - TEXT_COLUMNS)}}}\n"
    yield f"\\toprule\n{line(HEADER)}\\midrule\n\\endhead\n"
    yield from (line(table_row(record)) for record in records)
    yield "\\bottomrule\n\\end{longtable}\n"


def deliver(pieces: Iterable[str], path: FilePath | None) -> str:
    text = "".join(pieces)
    if path is not None:
        write_atomically(path, text)
    return text

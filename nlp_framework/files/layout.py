"""Finding the header and the data among the first rows of a file or a sheet."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from nlp_framework.errors import DataError
from nlp_framework.files.notation import is_number
from nlp_framework.files.table_options import Options, spell
from nlp_framework.limits import TABLE_COLUMNS

SAMPLE_ROWS = 400

# A spreadsheet's error values (#N/A, #DIV/0!, ####) are cells, though they start like a comment.
COMMENT = re.compile(r"[ \t]*+(?:#(?!N/A\b|N/?V\b|[A-Z/0]{3,8}[!?]|#{2,}+[,;\t]\S)|%|//)")

_UNIT = re.compile(
    r"\(.*\)|\[.*\]|[-%1]?|°.?|a\.u\.|(?:(?:[pnuµμmcdkMG]?(?:[smgAKVWJNLlM]|Hz|Pa|mol|eV|bar|Ω|[oO]hm)"
    r"|sec|min|h|hr|days?|deg[CF]?|rad|ppm|counts|units?|1)(?:\^?-?[0-9]|[²³])?[/*· ]?){1,4}"
)
_SUMMARY = re.compile(r"(?:(?:grand )?totals?|sum|summe|mean|average|median|sd|std|stdev):?", re.IGNORECASE)


class Row(NamedTuple):
    """A row that is neither empty nor a comment, and the line on which it starts."""

    line: int
    cells: Sequence[str]


class Layout(NamedTuple):
    """Where a table starts."""

    header: Row | None
    start: int  # the first line that may hold data
    width: int  # the usual number of cells in a row of data
    numeric: frozenset[int]  # the columns that hold numbers
    text_share: float  # of the cells in the rows of data
    support: int  # rows of numbers that fit under the header, less the rows that do not
    rival: Row | None = None  # an earlier line that could be the header too
    rival_distance: int = 0  # in rows
    stray: Row | None = None  # a full row of numbers above the header


@dataclass
class Grid:
    """The cells under a header, by column: joined text for a text file, a list of values for a sheet."""

    label: str
    path: str
    names: list[str]
    columns: Sequence[Any]
    lines: np.ndarray
    layout: Layout
    habit: str | None = None  # the decimal mark that usually goes with the delimiter
    code_page: str | None = None  # if one was guessed
    aliases: dict[str, str] = field(default_factory=dict)


def find_layout(rows: list[Row], options: Options) -> Layout:
    """Find the header: the row with the most text where the rows below it have numbers."""
    if options.header:
        header = next((row for row in rows if row.line == options.header), None)
        rows = [row for row in rows if row.line > options.header]
    # A row is judged by its shape: a letter a cell, "n" for a number, "t" for text and " " for a missing value.
    shapes = ["".join(_kind(cell, options) for cell in row.cells) for row in rows]
    body = [shape for shape in shapes if "n" in shape] or shapes
    body = body[len(body) // 2 :]  # clear of titles and settings
    width = max(Counter(map(len, body)).items(), key=lambda item: item[::-1], default=(0, 0))[0]
    numeric = frozenset(index for shape in set(body) for index, kind in enumerate(shape) if kind == "n")
    text_share = sum(shape.count("t") for shape in body) / max(sum(map(len, body)), 1)

    def starting(header: Row | None, start: int) -> Layout:
        room = len(header.cells) if header else width
        below = [shape.rstrip() for row, shape in zip(rows, shapes, strict=True) if row.line >= start]
        support = sum(1 if "n" in shape and len(shape) <= room else -1 for shape in below if shape)
        return Layout(header, start, width, numeric, text_share, support)

    if options.header:
        return starting(header, options.header + 1)
    if not numeric:
        candidates = [index for index, shape in enumerate(shapes) if len(shape) >= width][:1]
    else:
        candidates = _header_candidates(rows, shapes, width, numeric)
    if not candidates or options.header == 0:
        titles = next((row.line for row, shape in zip(rows, shapes, strict=True) if shape.rstrip() != "t"), 1)
        return starting(None, titles if width > 1 else 1)

    index = candidates[-1]
    header, start = rows[index], rows[index].line + 1
    rival = next((rows[other] for other in candidates[-2:-1] if _names_all(shapes[other], numeric)), None)
    if rival and rival.line == header.line - 1 and _are_units(header.cells, rival.cells):
        header, rival = rival, None
    elif re.fullmatch("[t ]*t[t ]*", "".join(shapes[index + 1 : index + 2])) and _are_units(
        rows[index + 1].cells, header.cells
    ):
        start = rows[index + 1].line + 1
    stray = next((rows[above] for above in range(index) if _is_record(shapes[above], numeric)), None)
    distance = index - candidates[-2] if rival else 0
    return starting(header, start)._replace(rival=rival, rival_distance=distance, stray=stray)


def _kind(cell: str, options: Options) -> str:
    return " " if cell.strip().lower() in options.missing else "n" if is_number(cell) else "t"


def _header_candidates(rows: list[Row], shapes: list[str], width: int, numeric: frozenset[int]) -> list[int]:
    """The rows that were in turn the best header so far. The last is the header."""
    found: list[int] = []
    best = named_best, filled_best = 0, 0
    numbers_since = False
    last = max(index for index, shape in enumerate(shapes) if "n" in shape)
    for index, row in enumerate(rows[:last]):
        shape = _as_header(row, shapes[index])
        named = sum(kind == "t" and column in numeric for column, kind in enumerate(shape))
        score = named, len(shape[:width].replace(" ", ""))
        if not named and filled_best >= min(width, 2) and _is_record(shape, numeric):
            break  # the data have begun
        if not named or (
            "n" in shape and filled_best >= width and "n" not in shapes[found[-1]] and named_best >= named
        ):
            numbers_since |= "n" in shape  # a setting, or a faulty row of data
            continue
        if found and numbers_since and _words(rows[found[-1]]) & _words(row):
            break  # a second table, which must not hide the first
        if score > best or (score == best and "n" not in shape):
            found.append(index)
            best = named_best, filled_best = score
            numbers_since = False
    if not found or len(shapes[found[-1]]) == 1 < width:
        return []  # at most a title
    if "n" in shapes[found[-1]] and any(_is_record(shape, numeric) for shape in shapes[: found[-1]]):
        return []  # a faulty row among data that have no header
    return found


def _as_header(row: Row, shape: str) -> str:
    """Beside other names, "NA" is a name too, and so is the empty cell under which a frame's index is written."""
    if "t" not in shape:
        return shape
    shape = "".join("t" if kind == " " and cell.strip() else kind for kind, cell in zip(shape, row.cells, strict=True))
    return "t" + shape[1:] if re.fullmatch(" t+", shape) else shape


def _words(row: Row) -> set[str]:
    return {cell.strip().lower() for cell in row.cells} - {""}


def _is_record(shape: str, numeric: frozenset[int]) -> bool:
    """Whether a row has all the table's numbers, and is not a setting such as "Temperature, 25"."""
    return bool(numeric) and shape.rstrip() != "tn" and all(shape[column : column + 1] == "n" for column in numeric)


def _names_all(shape: str, numeric: frozenset[int]) -> bool:
    return "n" not in shape and all(shape[column : column + 1] == "t" for column in numeric)


def _are_units(cells: Sequence[str], names: Sequence[str]) -> bool:
    """Whether a row gives the units of the names above it, and is not a header such as "s, V" under a title."""
    units = [cell.strip() for cell in cells]
    if len(units) > len(names) or not all(_UNIT.fullmatch(unit) for unit in units) or not any(units):
        return False
    if any(unit.startswith(("(", "[")) for unit in units):
        return True
    return len(units) == len(names) > 1 and not any(" " in name.strip() for name in names)


def check_layout(layout: Layout, label: str, path: str, options: Options) -> None:
    """Refuse a layout that is too wide, or that would pass over rows of data."""
    if max(layout.width, len(layout.header.cells) if layout.header else 0) > TABLE_COLUMNS:
        raise DataError(f"{label} has too many columns; the limit is {TABLE_COLUMNS:,}.")
    if options.header and layout.header is None:
        raise DataError(f"{label}: line {options.header}, given as the header, is empty or past the end.")
    if layout.header and layout.stray:
        raise DataError(
            f"{label}, line {layout.stray.line}: numbers stand above the header on line {layout.header.line}. "
            f"If they are not data, name the header's line: {spell('header', layout.header.line, path)}."
        )


def column_names(layout: Layout, width: int) -> list[str]:
    """The names of `width` columns. An unnamed third column is `column3`."""
    names = [clean_name(cell) for cell in layout.header.cells[:width]] if layout.header else []
    return [name or f"column{index}" for index, name in enumerate(names + [""] * (width - len(names)), 1)]


def clean_name(cell: str) -> str:
    """A header cell without stray spaces or single quotes."""
    name = " ".join(cell.replace("\u200b", "").split())
    return name[1:-1] if len(name) > 2 and name[0] == name[-1] == "'" else name


def refuse_summary(label: str, line: int, last: Sequence[object], before: Sequence[object]) -> None:
    """A closing row of totals would be fitted like any other, because its label stands in a column that is not used."""
    title = next((str(cell).strip() for cell in last if str(cell).strip()), "")
    if _SUMMARY.fullmatch(title) and not any(_SUMMARY.fullmatch(str(cell).strip()) for cell in before):
        raise DataError(
            f"{label}, line {line}: the last row, {title!r}, looks like a summary of the others. "
            "Delete it or start it with '# '; if it is data, give it another label."
        )

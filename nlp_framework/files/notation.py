"""Numbers as people write them: decimal points and commas, thousands separators, and words for a missing value."""

import math
import re
from array import array
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cache
from typing import NamedTuple

import numpy as np

from nlp_framework.files.table_options import Options, other_mark

# A column of text is held as one string with this between the cells, which takes a fraction of a list's memory
# and lets each search and replacement run over the whole column in C.
JOINER = "\0"

_WORDS = {"true": 1.0, "false": 0.0, "∞": math.inf, "-∞": -math.inf}
_WORDS |= {sign + word: float(sign + word) for sign in ("", "+", "-") for word in ("inf", "infinity", "nan")}
_SPELLINGS = str.maketrans(
    "−–‐‑\xa0\u202f\u2009’０１２３４５６７８９．，－＋", "----   '0123456789.,-+", "\u200b\u200e\u200f\u2060"
)
_WRAPPED = re.compile(r"""="(.*)"|'(.*?)'?|(.*?[0-9])\s++#.*""")  # kept as text by Excel; followed by a comment
_DOUBTFUL = r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}"
_BLOCK = 1 << 20


class BadCell(Exception):
    """A cell that cannot be read, and the option, if any, that would settle it."""

    def __init__(self, index: int, complaint: str, option: tuple[str, str] | None = None) -> None:
        self.index, self.complaint, self.option = index, complaint, option


class Context(NamedTuple):
    """What the rest of a table says about its notation."""

    habit: str | None = None  # the decimal mark that usually goes with the delimiter
    columns: Callable[[], Iterable[str]] = tuple


def is_number(cell: str) -> bool:
    """Whether the cell is a number in either notation."""
    return _parse(cell, ".") is not None or _parse(cell, ",") is not None


def read_numbers(column: str, options: Options, context: Context) -> np.ndarray:
    """Convert a column of joined cells, or raise BadCell."""
    if not column.isascii():
        for typographic, plain in _SPELLINGS.items():
            column = column.replace(chr(typographic), chr(plain) if plain else "")
    decimal = options.decimal or _decimal_mark(column, options.thousands is None, context)
    grouping = "".join(mark for mark in (other_mark(decimal), " ", "'") if options.thousands in (None, mark))
    values = array("d")
    start = 0
    while start <= len(column):
        end = column.find(JOINER, start + _BLOCK)
        end = len(column) if end < 0 else end
        _convert(column[start:end], values, decimal, grouping, options)
        start = end + 1
    return np.frombuffer(values)


def missing_numbers(options: Options, decimal: str = ".") -> list[float]:
    """The numbers, such as -999, that stand for a missing value."""
    values = (_parse(marker, decimal if decimal in marker else other_mark(decimal), "") for marker in options.missing)
    return [value for value in values if value is not None and not math.isnan(value)]


def _convert(block: str, values: "array[float]", decimal: str, grouping: str, options: Options) -> None:
    """Let float() take every cell that it can, at C speed, and stop only for the others."""
    plain = block.replace("_", "!")  # float() would read the label 2024_01 as a number
    if any(mark in plain for mark in grouping) and _numbers_only(decimal, grouping).fullmatch(plain):
        for mark in grouping:
            plain = plain.replace(mark, "")
    if decimal == ",":
        plain = plain.replace(".", "!").replace(",", ".")
    first, rest, cells = len(values), iter(plain.split(JOINER)), None
    known: dict[str, float] = {}
    while True:
        with suppress(ValueError):
            values.extend(map(float, rest))
            return
        cells = cells or block.split(JOINER)
        cell = cells[len(values) - first]
        if cell not in known:
            value = math.nan if cell.strip().lower() in options.missing else _parse(cell, decimal, grouping)
            if value is None:
                raise _bad_cell(len(values), cell.strip(), decimal)
            known[cell] = value
        values.append(known[cell])


def _bad_cell(index: int, cell: str, decimal: str) -> BadCell:
    if is_number(cell):
        mark = "point" if decimal == "." else "comma"
        return BadCell(index, f"{cell!r:.60} is not written like the other numbers, which have a decimal {mark}.")
    if len(cell) > 20 or any(map(str.isdigit, cell)):
        return BadCell(index, f"{cell!r:.60} is not a number.")
    return BadCell(index, f"{cell!r} is not a number. If it marks a missing value, say so", ("missing", cell))


def _pattern(decimal: str, grouping: str) -> str:
    wholes = [f"[1-9][0-9]{{0,2}}+(?:[{mark}][0-9]{{3}})++" for mark in grouping]
    if "," in grouping:
        wholes.append("[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}")  # lakhs and crores
    whole = "|".join([*wholes, "[0-9]++"])
    fraction = r"\.[0-9]*+" if decimal == "." else ",[0-9]++"  # "1," is an item in a list
    return f"[-+]?(?:(?:{whole})(?:{fraction})?|[{decimal}][0-9]++)(?:[eEdD][-+]?[0-9]++)?"


@cache
def _number(decimal: str, grouping: str | None) -> re.Pattern[str]:
    return re.compile(_pattern(decimal, other_mark(decimal) + " '" if grouping is None else grouping))


@cache
def _numbers_only(decimal: str, grouping: str) -> re.Pattern[str]:
    cell = f" *+(?:{_pattern(decimal, grouping)}|[A-Za-z/#]*+) *+"
    return re.compile(f"(?:{cell}{JOINER})*+{cell}")


def _bare(cell: str) -> str:
    cell = (cell if cell.isascii() else cell.translate(_SPELLINGS)).strip()
    wrapped = _WRAPPED.fullmatch(cell) if "'" in cell or "=" in cell or "#" in cell else None
    return wrapped[wrapped.lastindex or 0].strip() if wrapped else cell


def _parse(cell: str, decimal: str, grouping: str | None = None) -> float | None:
    cell = _bare(cell).lower()
    if not _number(decimal, grouping).fullmatch(cell):
        return _WORDS.get(cell)
    digits = cell.replace(other_mark(decimal), "").replace(" ", "").replace("'", "")
    return float(digits.replace(",", ".").replace("d", "e"))


def _decimal_mark(column: str, may_group: bool, context: Context) -> str:
    """Infer a column's decimal mark. A cell such as 1,234 fits both, so other cells have to decide."""
    if "," not in column and "." not in column:
        return "."
    own = _evidence(column)
    doubtful = _first_doubtful(column, other_mark(own) if own else ".,")
    if doubtful is None:
        return own or "."
    index, cell = doubtful
    mark = cell[-4]
    if not may_group:
        return own or mark
    if own is None and mark == "." == context.habit and "," not in column:
        return "."

    columns = [other for other in context.columns() if _is_numeric(other)]
    elsewhere = {_evidence(other) for other in columns} - {None}
    # Where both 1.234 and 1,234 occur, one of them is a thousand.
    if any(_first_doubtful(other, other_mark(mark)) for other in ([column] if elsewhere else [column, *columns])):
        elsewhere = {".", ","}
    if own is None and elsewhere == {mark}:
        return mark
    if own is None and mark == "." and context.habit is None and not elsewhere:
        return "."
    # Reading the mark as a separator of thousands multiplies by 1000, so one odd cell must not be enough for it.
    decimal = other_mark(mark)
    if own or elsewhere == {decimal}:
        usual = context.habit == decimal or (
            context.habit is None and (_mostly(column, decimal) if own else mark == ",")
        )
        if usual or any(_shows_grouping(other, mark) for other in (column, *columns)):
            return decimal
    small, large = cell.replace(",", "."), cell.replace(mark, "")
    complaint = (
        f'{cell!r} may mean {small} or {large}. Name the decimal mark, "{mark}" for {small} or "{decimal}" for {large}'
    )
    raise BadCell(index, complaint, ("decimal", mark))


def _evidence(column: str) -> str | None:
    """The decimal mark of the first cell that fits only one."""
    # This skips whole numbers and doubtful cells in C, and stops at the first other cell that has a mark.
    for found in re.finditer(
        f"(?<![^{JOINER}])(?! *+{_DOUBTFUL} *+(?![^{JOINER}]))[^{JOINER}.,]*+[.,][^{JOINER}]*+", column
    ):
        point, comma = (_parse(found[0], mark) is not None for mark in ".,")
        if point != comma:
            return "." if point else ","
    return None


def _first_doubtful(column: str, marks: str) -> tuple[int, str] | None:
    if any(mark in column for mark in marks):
        for found in re.finditer(f"[{marks}][0-9]{{3}}(?![0-9.,eE])[^{JOINER}]*+", column):
            cell = _bare(column[column.rfind(JOINER, 0, found.start()) + 1 : found.end()])
            if re.fullmatch(_DOUBTFUL, cell):
                return column.count(JOINER, 0, found.start()), cell
    return None


def _shows_grouping(column: str, mark: str) -> bool:
    """Whether a cell such as 1,234.5 or 1,234,567 shows that `mark` separates thousands."""
    return re.search(f"[{mark}][0-9]{{3}}[.,][0-9]", column) is not None


def _mostly(column: str, decimal: str) -> bool:
    return column.count(decimal) >= max(2, column.count(other_mark(decimal)))


def _is_numeric(column: str) -> bool:
    """Whether a column begins with numbers. Dates, lists and notes say nothing about the notation."""
    cells = column[:2000].split(JOINER)[: -1 if len(column) > 2000 else None]
    return all(is_number(cell) or not any(map(str.isdigit, cell)) for cell in cells[:50])

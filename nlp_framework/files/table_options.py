"""The options that settle how a table is read."""

import numbers
import os
from collections.abc import Iterable
from typing import Any, NamedTuple

from nlp_framework.errors import DataError

MISSING = frozenset(("", "na", "n/a", "nan", "null", "none", "#n/a", "<na>", "."))
_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " ", "whitespace": " ", "comma": ",", "semicolon": ";"}


class Options(NamedTuple):
    """The options of `read_table`, checked. A `header` of 0 means that there is none."""

    delimiter: str | None = None
    decimal: str | None = None
    thousands: str | None = None
    encoding: str | None = None
    sheet: str | int | None = None
    header: int | None = None
    missing: frozenset[str] = MISSING


def check_options(
    delimiter: Any, decimal: Any, thousands: Any, encoding: Any, sheet: Any, header: Any, missing: Any
) -> Options:
    """Accept the options as Python, YAML and the command line spell them."""
    if isinstance(delimiter, str):
        delimiter = _DELIMITERS.get(delimiter.lower(), delimiter)
    is_character = isinstance(delimiter, str) and len(delimiter) == 1
    if delimiter is not None and (not is_character or delimiter.isalnum() or delimiter in '"\n\r\0.+-#'):
        raise _invalid("delimiter", delimiter, "one character such as ',' or ';', or 'tab' or 'space'")
    if not _among(decimal, ".", ","):
        raise _invalid("decimal", decimal, "'.' or ','")
    if not _among(thousands, ".", ",", " ", "'", ""):
        raise _invalid("thousands", thousands, "',', '.', a space, an apostrophe, or '' for none")
    if decimal is not None and decimal == thousands:
        raise DataError(f"decimal and thousands cannot both be {decimal!r}.")
    if not isinstance(encoding, str | None):
        raise _invalid("encoding", encoding, "a name such as 'cp1252'")
    if isinstance(sheet, bool) or not isinstance(sheet, str | int | None):
        raise _invalid("sheet", sheet, "a sheet's name, or its number from 1")
    if decimal is None and thousands in (".", ","):
        decimal = other_mark(thousands)
    return Options(delimiter, decimal, thousands, encoding, sheet, _header(header), _missing(missing))


def other_mark(mark: str) -> str:
    """The comma for the point, and the point for the comma."""
    return "." if mark == "," else ","


def spell(option: str, value: str | int, label: str) -> str:
    """An option as it is written in each of the three places that take it."""
    python = f'"{value}"' if isinstance(value, str) else str(value)
    plain = python.lower() if isinstance(value, bool) else python
    return (
        f"{option}={python} in Python, data: {{file: {os.path.basename(label)}, {option}: {plain}}} in a problem file, "
        f"or --{option} {plain} on the command line"
    )


def _header(header: Any) -> int | None:
    if header is None:
        return None
    word = str(header).lower()
    if word == "true":
        return None
    if word in ("false", "none", "no"):
        return 0
    if not (word.isdecimal() and len(word) < 10 and int(word) > 0):
        raise _invalid("header", header, "the number of the line that names the columns, from 1, or false for none")
    return int(word)


def _missing(missing: Any) -> frozenset[str]:
    if missing is None:
        return MISSING
    markers = list(missing) if isinstance(missing, Iterable) and not isinstance(missing, str) else [missing]
    if not all(isinstance(marker, str | numbers.Real) for marker in markers):
        raise _invalid("missing", missing, "a word or a number, or a list of them")
    return MISSING | {str(marker).strip().lower() for marker in markers}


def _among(value: Any, *choices: str) -> bool:
    return value is None or (isinstance(value, str) and value in choices)


def _invalid(option: str, value: Any, expected: str) -> DataError:
    return DataError(f"{option} must be {expected}, not {value!r:.60}.")

"""Data tables, from files or from memory, as columns of float64."""

import os
import unicodedata
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from nlp_framework.errors import DataError, suggestion
from nlp_framework.files.arrays import BadColumn, named_columns, text_of, to_floats
from nlp_framework.files.layout import Grid, clean_name
from nlp_framework.files.notation import BadCell, Context, missing_numbers, read_numbers
from nlp_framework.files.table_options import MISSING, Options, check_options, spell
from nlp_framework.files.text import CODE_PAGES, read_bytes
from nlp_framework.limits import TABLE_BYTES

__all__ = ["TABLE_OPTIONS", "Table", "read_table"]

TABLE_OPTIONS: tuple[str, ...] = Options._fields

_DEFAULTS = Options()
_FLOAT64 = np.dtype(np.float64)
_REPEATED = object()  # stands for the columns that share a name
_LISTED = 8


class Table:
    """Named columns. Each is converted when it is asked for, so those that are not used may hold anything."""

    __slots__ = ("_columns", "_options")

    label = "the data"

    def __init__(self, columns: Mapping[Any, Any], options: Options) -> None:
        self._columns = columns
        self._options = options

    @property
    def names(self) -> list[str]:
        """The columns' names, in order."""
        return [str(name) for name in self._columns]

    def find(self, name: str) -> str | None:
        """The column of this name, or else the only one that differs from it just in letter case or spaces."""
        if name in self._columns:
            return name
        wanted = _fold(name)
        matches = [other for other in self.names if _fold(other) == wanted]
        return matches[0] if len(matches) == 1 else None

    def column(self, name: str) -> np.ndarray:
        """A column as one-dimensional float64, with NaN where a value is missing. It may be the caller's own array."""
        values = self._columns.get(name)
        if type(values) is np.ndarray and values.dtype is _FLOAT64 and values.ndim == 1 and self._options is _DEFAULTS:
            return values
        found = self.find(name)
        if found is None:
            raise DataError(self.describe_absent(name))
        values = self._lookup(found)
        if values is _REPEATED:
            raise DataError(f"{self.label} has more than one column named '{found}'. Rename all but one.")
        try:
            floats = self._convert(values)
        except BadColumn as fault:
            raise DataError(f"{self.label}: column '{found}' {fault}") from None
        except BadCell as fault:
            advice = f": {self._spell(*fault.option)}." if fault.option else ""
            where = f"{self.label}, {self.describe_rows([fault.index])}, column '{found}'"
            raise DataError(f"{where}: {fault.complaint}{advice}") from None
        if self._options.missing is not MISSING:
            floats = np.where(np.isin(floats, _with_float32(missing_numbers(self._options), values)), np.nan, floats)
        return floats

    def describe_rows(self, indices: Iterable[int]) -> str:
        """Rows counted from 0 as a user counts them: "rows 3 and 7"."""
        return _enumerate("row", np.fromiter(indices, dtype=np.intp) + 1)

    def describe_absent(self, name: str) -> str:
        """The message for a name that `find` does not know."""
        names = self.names
        listing = ", ".join(f"{name!r:.40}" for name in names[:20]) + (", ..." if len(names) > 20 else "")
        return f"{self.label} has no column '{name}'.{suggestion(name, names)} Its columns are: {listing or 'none'}."

    def _lookup(self, name: str) -> Any:
        return self._columns[name if name in self._columns else next(k for k in self._columns if str(k) == name)]

    def _convert(self, values: Any) -> np.ndarray:
        return to_floats(values, self._options, Context())

    def _spell(self, option: str, value: str) -> str:
        return f'{option}="{value}"'


class _FileTable(Table):
    """A table that knows the line of each row."""

    def __init__(self, grid: Grid, options: Options) -> None:
        super().__init__(_by_name(zip(grid.names, grid.columns, strict=True)), options)
        self.label = grid.label
        self._grid = grid
        self._converted: dict[str, np.ndarray] = {}

    def find(self, name: str) -> str | None:
        grid = self._grid
        found = super().find(name) or grid.aliases.get(name)
        if found is None and grid.code_page and not name.isascii():
            # The code page was a guess. The name that is asked for shows which one was meant.
            for code_page in CODE_PAGES:
                with suppress(UnicodeError):
                    found = found or super().find(name.encode(code_page).decode(grid.code_page, "replace"))
        if found is None and grid.layout.rival and name in map(clean_name, grid.layout.rival.cells):
            return name  # so that `column` can say what is wrong
        return found

    def column(self, name: str) -> np.ndarray:
        if name not in self._converted:
            self._converted[name] = super().column(name)
        return self._converted[name]

    def describe_rows(self, indices: Iterable[int]) -> str:
        rows = np.fromiter(indices, dtype=np.intp)
        lines = f" ({_enumerate('line', self._grid.lines[rows])})" if len(rows) else ""
        return super().describe_rows(rows) + lines

    def describe_absent(self, name: str) -> str:
        header = self._grid.layout.header
        origin = f"They were taken from line {header.line}" if header else "No header was found"
        advice = spell("header", header.line + 1 if header else 1, self._grid.path)
        return f"{super().describe_absent(name)} {origin}; to name the header's line, write for example {advice}."

    def _lookup(self, name: str) -> Any:
        if name in self._columns:
            return self._columns[name]
        header, rival = self._grid.layout.header, self._grid.layout.rival
        assert header and rival
        cell = "".join(header.cells[[clean_name(cell) for cell in rival.cells].index(name) :][:1]).strip()
        row = self._grid.layout.rival_distance
        raise DataError(
            f"{self.label}, row {row} (line {header.line}), column '{name}': {cell!r:.60} is not "
            "a number. If that line holds units or remarks, start it with '# '."
        )

    def _convert(self, values: Any) -> np.ndarray:
        columns = self._grid.columns
        if isinstance(values, str):
            return read_numbers(values, self._options, Context(self._grid.habit, lambda: columns))
        return to_floats(values, self._options, Context(None, lambda: map(text_of, columns)))

    def _spell(self, option: str, value: str) -> str:
        return spell(option, value, self._grid.path)


def read_table(
    source: Any,
    *,
    delimiter: str | None = None,
    decimal: str | None = None,
    thousands: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    header: int | bool | str | None = None,
    missing: str | float | Iterable[str | float] | None = None,
) -> Table:
    """Read a CSV, TSV, aligned text or xlsx file, a mapping of names to columns, a structured array or a frame.

    What an option leaves open is inferred, and a DataError names the option where the file does not settle it.
    `header` is a line number from 1, or False; `sheet` is a name, or a number from 1.
    """
    if delimiter is decimal is thousands is encoding is sheet is header is missing is None:
        if type(source) is dict:
            return Table(source, _DEFAULTS)
        options = _DEFAULTS
    else:
        options = check_options(delimiter, decimal, thousands, encoding, sheet, header, missing)
    if isinstance(source, Table) and options is _DEFAULTS:
        return source
    if isinstance(source, str | os.PathLike):
        return _FileTable(_read_file(os.fsdecode(source), options), options)
    _refuse(options, ("delimiter", "encoding", "sheet", "header"), "data that is not read from a file")
    return Table(_by_name(named_columns(source)), options)


def _read_file(path: str, options: Options) -> Grid:
    raw = read_bytes(path, error=DataError, limit=TABLE_BYTES)
    if raw.startswith(b"PK\x03\x04"):
        from nlp_framework.files.sheets import read_workbook

        _refuse(options, ("delimiter", "encoding"), f"the workbook {path}")
        grid = read_workbook(raw, path, options)
    else:
        from nlp_framework.files.delimited import read_delimited

        _refuse(options, ("sheet",), f"the text file {path}")
        grid = read_delimited(raw, path, options)
    if not len(grid.lines):
        raise DataError(f"{grid.label} has no rows of data.")
    return grid


def _refuse(options: Options, names: tuple[str, ...], source: str) -> None:
    for name in names:
        if getattr(options, name) is not None:
            raise DataError(f"The option '{name}' does not apply to {source}.")


def _by_name(columns: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    named: dict[str, Any] = {}
    for name, values in columns:
        named[name] = _REPEATED if name in named else values
    return named


def _with_float32(markers: list[float], values: Any) -> np.ndarray:
    """The markers as a column of this type stores them: -99.9 is another number in single precision."""
    with np.errstate(over="ignore"):
        return np.array(markers, dtype=np.float32 if str(getattr(values, "dtype", "")).lower() == "float32" else float)


def _fold(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def _enumerate(noun: str, numbers: np.ndarray) -> str:
    if len(numbers) < 2:
        return f"{noun} {numbers[0]}" if len(numbers) else f"no {noun}s"
    shown = [str(number) for number in numbers[:_LISTED]]
    last = f"{len(numbers) - _LISTED:,} more" if len(numbers) > _LISTED else shown.pop()
    return f"{noun}s {', '.join(shown)} and {last}"

"""CSV, TSV and aligned text."""

import re
from collections.abc import Sequence
from itertools import zip_longest

import numpy as np

from nlp_framework.errors import DataError
from nlp_framework.files.aligned import split_aligned
from nlp_framework.files.dialect import SPACED_COMMENT, Dialect, find_dialect
from nlp_framework.files.layout import Grid, Row, check_layout, clean_name, column_names, refuse_summary
from nlp_framework.files.notation import JOINER, is_number
from nlp_framework.files.records import SPACES
from nlp_framework.files.table_options import Options, spell
from nlp_framework.files.text import decode
from nlp_framework.limits import TABLE_CELLS

_BLOCK = 1 << 16  # characters split at a time: the cells stay in cache, and an odd line slows only its own block
_HABITS = {",": ".", ";": ","}


class _UnevenRow(DataError):
    """A row has a number of cells that does not fit the header."""


def read_delimited(raw: bytes, label: str, options: Options) -> Grid:
    """Split a text file into columns of text."""
    text, code_page = decode(raw, label, encoding=options.encoding, error=DataError)
    if re.match(r'\s*(?:<\?xml|<!DOCTYPE|<html|<table|\[\s*\{|\{\s*")', text[:200], re.IGNORECASE):
        raise DataError(f"{label} holds JSON, XML or HTML. Save the table as CSV or xlsx.")
    dialect = find_dialect(text if text.endswith("\n") else text + "\n", label, options)
    layout = dialect.layout
    check_layout(layout, label, label, options)
    names = column_names(layout, len(layout.header.cells) if layout.header else layout.width)
    if (cells := len(names) * text.count("\n")) > TABLE_CELLS:
        raise DataError(f"{label} has {cells:,} cells; the limit is {TABLE_CELLS:,}.")
    try:
        columns, lines = _Body(dialect, len(names), label).read()
    except _UnevenRow as uneven:
        aligned = _read_aligned(dialect) if dialect.splitter.delimiter == SPACES else None
        if aligned is None:
            raise DataError(str(uneven)) from None
        header, columns, lines = aligned
        layout = layout._replace(header=layout.header and Row(layout.header.line, header))
        names = column_names(layout, len(columns))

    if len(lines) > 1:
        tails = [column[-2000:].split(JOINER) for column in columns[:3]]
        refuse_summary(label, lines[-1], [tail[-1] for tail in tails], tails[0][:-1])
    # A delimiter at the end of each line, or the frame of a drawn table, makes no column.
    header = list(layout.header.cells) if layout.header else []
    kept = [i for i, column in enumerate(columns) if "".join(header[i : i + 1]).strip() or column.strip(JOINER + " ")]
    aliases = {clean_name(dialect.marked_name): names[0]} if dialect.marked_name and 0 in kept else {}
    habit = _HABITS.get(dialect.splitter.delimiter)
    return Grid(
        label, label, [names[i] for i in kept], [columns[i] for i in kept], lines, layout, habit, code_page, aliases
    )


class _Body:
    """Reads the rows below the header, a block at a time."""

    def __init__(self, dialect: Dialect, width: int, label: str) -> None:
        self.splitter, self.layout, self.width, self.label = dialect.splitter, dialect.layout, width, label
        self.position, self.line = dialect.position, dialect.line
        # Where tabs are repeated to line columns up, a short row has not lost its last cell but one of those tabs.
        self.padded_header = self.splitter.delimiter == "\t" and "\t\t" in (dialect.header_text or "").strip()

    def read(self) -> tuple[list[str], np.ndarray]:
        """Return each column's joined cells, and each row's line."""
        text = self.splitter.text
        pieces: list[list[str]] = [[] for _ in range(self.width)]
        lines = [np.arange(0)]
        while self.width and self.position < len(text):
            start, end = self.position, text.find("\n", self.position + _BLOCK) + 1 or len(text)
            if columns := self._at_once(start, end):
                numbers = np.arange(self.line, self.line + len(columns[0]))
                self.position, self.line = end, self.line + len(numbers)
            else:
                columns, numbers = self._line_by_line(start, end)
                self.line += text.count("\n", start, self.position)
            if len(numbers):
                lines.append(numbers)
                for index, piece in enumerate(pieces):
                    piece.append(JOINER.join(columns[index]) if index < len(columns) else JOINER * (len(numbers) - 1))
        return [JOINER.join(piece) for piece in pieces], np.concatenate(lines)

    def _at_once(self, start: int, end: int) -> Sequence[Sequence[str]] | None:
        """Split a block whose rows are all alike, even if all have a delimiter more or fewer than the header."""
        columns = self.splitter.regular(start, end, self.width)
        if columns or self.splitter.delimiter == SPACES or self.padded_header:
            return columns
        width = len(self.splitter.split(self.splitter.text[start : self.splitter.text.find("\n", start)]))
        columns = self.splitter.regular(start, end, width) if width != self.width else None
        return None if columns and any(map(any, columns[self.width :])) else columns

    def _line_by_line(self, start: int, end: int) -> tuple[Sequence[Sequence[str]], np.ndarray]:
        rows, numbers = [], []
        self.position = end
        for line, cells, raw, stop in self.splitter.records(start, end, self.line):
            if stop > end:
                self.position = stop
            if cells is None:
                self._check_comment(raw, line)
                continue
            if "\n" in raw:
                self._check_quotes(raw, line)
            rows.append(cells if len(cells) == self.width else self._fit(cells, raw, line))
            numbers.append(line)
        return list(zip_longest(*rows, fillvalue="")), np.array(numbers, dtype=int)

    def _fit(self, cells: list[str], raw: str, line: int) -> list[str]:
        """Delimiters at the end of a row may be left out or repeated. Between spaces, no cell can be."""
        delimiter, surplus = self.splitter.delimiter, cells[self.width :]
        if surplus and surplus[0].lstrip().startswith("#") and delimiter == SPACES:
            return cells[: self.width]
        if delimiter != SPACES and not "".join(surplus).strip() and (surplus or not self.padded_header):
            return cells[: self.width]
        model = f"the header on line {self.layout.header.line} has" if self.layout.header else "other rows have"
        if delimiter == SPACES:
            advice = "Write NA for a missing value, and put quotes round a name or a cell that holds a space."
        elif delimiter == ",":
            advice = "Put quotes round a cell that holds a comma, be it text or a number."
        else:
            advice = f"Put quotes round a cell that holds {delimiter!r}."
        raise _UnevenRow(
            f"{self.label}, line {line}: {raw.strip()!r:.60} has {len(cells)} cell{'s' * (len(cells) != 1)}, "
            f"but {model} {self.width}. {advice} If the delimiter is another, name it, for example "
            f"{spell('delimiter', ';' if delimiter != ';' else ',', self.label)}."
        )

    def _check_comment(self, raw: str, line: int) -> None:
        if 0 not in self.layout.numeric and not SPACED_COMMENT.match(raw) and self._is_row(self.splitter.split(raw)):
            raise DataError(
                f"{self.label}, line {line}: {raw.strip()!r:.60} may be a comment or a row of data. "
                "Start a comment with '# ', or put quotes round the first cell of a row."
            )

    def _check_quotes(self, raw: str, line: int) -> None:
        """Two stray quotes, such as ditto marks, would make one cell of all the rows between them."""
        parts = raw.split("\n")
        if sum(self._is_row(part.replace('"', "").split(self.splitter.delimiter)) for part in parts) > 1:
            raise DataError(
                f"{self.label}, line {line}: a quote opens here and closes on line {line + len(parts) - 1}, "
                'with rows of data between. Remove it, or write it twice inside quotes: """".'
            )

    def _is_row(self, cells: list[str]) -> bool:
        return len(cells) == self.width and any(is_number(cells[i]) for i in self.layout.numeric if i < self.width)


def _read_aligned(dialect: Dialect) -> tuple[list[str], list[str], np.ndarray] | None:
    splitter = dialect.splitter
    records = splitter.records(dialect.position, len(splitter.text), dialect.line)
    lines = {line: raw for line, cells, raw, _ in records if cells is not None}
    aligned = split_aligned(dialect.header_text, list(lines.values()))
    if aligned is None:
        return None
    return aligned[0], [JOINER.join(cells) for cells in aligned[1]], np.array(list(lines))

"""Splitting lines of text into cells."""

import csv
import re
from collections.abc import Iterator, Sequence

from nlp_framework.files.layout import COMMENT

SPACES = " "  # as a delimiter: any run of spaces and tabs

_QUOTED = '"((?:[^"]++|"")*+)"'
_WORD = re.compile(f"{_QUOTED}(?![^ \t])|([^ \t]++)")
_FILLED = re.compile("[^\n]")
_GAP = re.compile(r"[ \t]{2,}|\t")


class Splitter:
    """Reads the records of a text that has one delimiter."""

    def __init__(self, text: str, delimiter: str, comment: re.Pattern[str] = COMMENT) -> None:
        self.text, self.delimiter, self.comment = text, delimiter, comment
        mark = re.escape(delimiter)
        padding = " *+" if delimiter == "\t" else "[ \t]*+"
        # A quote that does not close its field is an ordinary character, as in 5" pipe.
        self._field = re.compile(f"{padding}{_QUOTED}{padding}(?![^{mark}\n])|([^{mark}\n]*+)")
        # Empty rows as spreadsheets save them, the rules of a drawn table, and Markdown's fences.
        blank = rf"(?:[^\S\n]|{mark}|\"\")*+(?![^\n])|[ |+:]*+(?:[-=_]{{3}}|-+[ |:]+--)[-=_+|: \t]*+(?![^\n])"
        blank += r"|```\w*+(?![^\n])"
        self._blank = re.compile(blank)
        self._irregular = re.compile(f"\n(?![0-9])(?:{blank}|{comment.pattern})")

    def records(self, start: int, end: int, line: int) -> Iterator[tuple[int, list[str] | None, str, int]]:
        """Yield line number, cells (None for a comment), text and end of each record that starts before `end`."""
        text, delimiter = self.text, self.delimiter
        while start < end:
            if text[start] == "\n":
                stop = filled.start() if (filled := _FILLED.search(text, start, end)) else end
                start, line = stop, line + stop - start
                continue
            stop = text.find("\n", start)
            raw = text[start:stop]
            if self._blank.match(raw):
                pass
            elif self.comment.match(raw):
                yield line, None, raw, stop + 1
            elif delimiter == SPACES:
                yield line, words(raw), raw, stop + 1
            elif '"' not in raw:
                yield line, raw.split(delimiter), raw, stop + 1
            else:
                cells, stop = self._quoted(text, start)
                raw = text[start:stop]
                # A spreadsheet quotes a comment that holds the delimiter.
                is_comment = raw.startswith(('"# ', '"// ')) and not "".join(cells[1:]).strip()
                yield line, None if is_comment else cells, raw, stop + 1
                line += raw.count("\n")
            start, line = stop + 1, line + 1

    def split(self, line: str) -> list[str]:
        """The cells of one line."""
        return words(line) if self.delimiter == SPACES else self._quoted(line + "\n", 0)[0]

    def regular(self, start: int, end: int, width: int) -> Sequence[Sequence[str]] | None:
        """The columns of a block in which every line is a record of `width` cells, split in C; else None."""
        block = self.text[start:end]
        count = block.count("\n")
        if self._irregular.search("\n" + block[:-1]):
            return None
        if '"' in block:
            return None if self.delimiter == SPACES or '"# ' in block else self._by_csv(block, count, width)
        # Each line end becomes a cell of its own, so one slice shows whether all rows are equally long.
        marked = block.replace("\n", f"{self.delimiter}\0{self.delimiter}")
        if self.delimiter != SPACES:
            cells = marked.split(self.delimiter)[:-1]
        elif block.isascii():
            cells = marked.split()
        else:
            return None
        if len(cells) != count * (width + 1) or cells[width :: width + 1].count("\0") != count:
            return None
        return [cells[column :: width + 1] for column in range(width)]

    def _by_csv(self, block: str, count: int, width: int) -> list[tuple[str, ...]] | None:
        try:
            rows = list(
                csv.reader(block.split("\n")[:-1], delimiter=self.delimiter, skipinitialspace=True, strict=True)
            )
        except csv.Error:
            return None
        if len(rows) != count or set(map(len, rows)) != {width} or (self.delimiter != "\t" and '\t"' in block):
            return None
        return list(zip(*rows, strict=True))

    def _quoted(self, text: str, position: int) -> tuple[list[str], int]:
        cells = []
        while field := self._field.match(text, position):
            cells.append(field[2] if field[1] is None else field[1].replace('""', '"'))
            if text[field.end()] == "\n":
                return cells, field.end()
            position = field.end() + 1
        raise AssertionError("an empty field always matches")


def words(line: str) -> list[str]:
    """Split at every run of spaces outside quotes."""
    if '"' not in line and line.isascii():
        return line.split()
    return [bare or quoted.replace('""', '"') for quoted, bare in _WORD.findall(line)]


def phrases(line: str) -> list[str]:
    """Split at tabs and at runs of two or more spaces."""
    return [unquote(cell) for cell in _GAP.split(line.strip())]


def unquote(cell: str) -> str:
    """A cell without its padding and quotes."""
    cell = cell.strip()
    return cell[1:-1] if len(cell) > 1 and cell[0] == cell[-1] == '"' else cell


def fit_words(line: str, width: int) -> list[str]:
    """Split a line whose cells may hold spaces, such as "Time (s)", into `width` cells if there is a plain way."""
    with_units = re.findall(r"\S++(?: (?:\([^()]*+\)|\[[^][]*+\]))?", line)
    return next((cells for cells in (words(line), phrases(line), with_units) if len(cells) == width), words(line))

"""Tables in plain text that fit the terminal. Into a pipe or a file, each row stays one line."""

import os
import sys
from collections.abc import Iterator, Sequence
from itertools import groupby, zip_longest

from rich.cells import cell_len, chop_cells

Row = Sequence[str]

_NARROWEST_FOLD = 12  # columns: most names still fit
_LONGEST_NUMBER = 24
_SHORT = {"iterations": "iter.", "functions": "func.", "gradients": "grad.", "parameters": "n"}


def terminal_width() -> int | None:
    """None for a pipe or a file, unless COLUMNS asks for a width.

    COLUMNS with LINES asks for nothing: shells and readline export that pair to describe their own terminal.
    """
    asked = os.environ.get("COLUMNS", "")
    width = int(asked) if asked.isdecimal() else 0
    if width and "LINES" not in os.environ:
        return width
    try:
        return os.get_terminal_size(sys.stdout.fileno()).columns or width or None
    except (AttributeError, OSError, ValueError):
        return None


def fold(text: str, width: int) -> list[str]:
    """At spaces and before options, and within a word only if that is too long for a line."""
    if cell_len(text) <= width:
        return [text]
    lines = [""]
    for word in text.replace("[", "\0[").replace(" ", "\0 ").split("\0"):
        if cell_len(lines[-1] + word) <= width:
            lines[-1] += word
        else:
            lines += chop_cells(word.lstrip(" "), width) or [""]
    return [line for line in lines if line] or [""]


def lay_out(header: Row, rows: Sequence[Row], left: int, headings: int, width: int | None) -> Iterator[str]:
    """The first `left` columns are text. No cell is cut and no number is folded.

    A table that is too wide has its first `headings` columns written once above each group of rows, and then its
    header and its text folded. If that is not enough, it is printed in parts, each with the first column.
    """
    widths = _widths([header, *rows])
    if width is None or _span(widths, 2) <= width:
        yield from _lines(header, [("", rows)], widths, left, 2)
        return
    groups = [
        (_heading(header, key, width), [row[headings:] for row in group])
        for key, group in groupby(rows, lambda row: tuple(row[:headings]))
    ]
    header, left, rows = header[headings:], left - headings, [row[headings:] for row in rows]
    for names in (header, [_SHORT.get(name, name) for name in header]):
        if _span(widths := _widths([_longest_words(names), *rows]), 2) <= width:
            yield from _lines(names, groups, widths, left, 2)
            return
    if _span([min(size, _NARROWEST_FOLD) if k < left else size for k, size in enumerate(widths)], 1) <= width:
        gap = 2 if left == len(header) else 1
        yield from _lines(names, groups, _narrowed(widths, left, width, gap), left, gap)
        return
    widths = _widths([_longest_words(header), *rows])
    widths = [min(size, max(width // 2 - 1, 2)) if k < left else size for k, size in enumerate(widths)]
    widths = [min(size, max(width - widths[0] - 2, _LONGEST_NUMBER)) for size in widths]
    for number, part in enumerate(_parts(widths, width)):
        yield from [""] if number else []
        chosen = [(title, [[row[k] for k in part] for row in group]) for title, group in groups]
        yield from _lines([header[k] for k in part], chosen, [widths[k] for k in part], sum(k < left for k in part), 2)


def _heading(header: Row, cells: Row, width: int) -> str:
    """Such as "mgh/wood, start 2"."""
    named = (f"{name} {text}" for name, text in zip(header[1:], cells[1:], strict=False))
    return "\n".join(fold(", ".join([*cells[:1], *named]), width))


def _longest_words(header: Row) -> Row:
    """What the names need once they are folded."""
    return [max(name.split() or [""], key=cell_len) for name in header]


def _widths(rows: Sequence[Row]) -> list[int]:
    return [max(map(cell_len, column)) for column in zip(*rows, strict=False)]


def _span(widths: Sequence[int], gap: int) -> int:
    return sum(widths) + gap * (len(widths) - 1)


def _narrowed(widths: Sequence[int], left: int, width: int, gap: int) -> list[int]:
    """The widest text gives way first."""
    widths = [min(size, width) for size in widths]
    while _span(widths, gap) > width:
        widths[max(range(left), key=widths.__getitem__)] -= 1
    return widths


def _parts(widths: Sequence[int], width: int) -> list[list[int]]:
    parts = [[0]]
    for k in range(1, len(widths)):
        if len(parts[-1]) > 1 and _span([widths[j] for j in (*parts[-1], k)], 2) > width:
            parts.append([0])
        parts[-1].append(k)
    return parts


def _lines(
    header: Row, groups: Sequence[tuple[str, Sequence[Row]]], widths: Sequence[int], left: int, gap: int
) -> Iterator[str]:
    def join(cells: Sequence[str]) -> str:
        pads = (" " * (size - cell_len(text)) for text, size in zip(cells, widths, strict=False))
        aligned = (
            text + pad if k < left else pad + text for k, (text, pad) in enumerate(zip(cells, pads, strict=False))
        )
        return (" " * gap).join(aligned).rstrip()

    stacked = zip_longest(*(fold(name, size)[::-1] for name, size in zip(header, widths, strict=False)), fillvalue="")
    yield from map(join, list(stacked)[::-1])
    yield join(["-" * size for size in widths])
    for number, (title, rows) in enumerate(groups):
        yield from ([""] if number else []) + title.split("\n") if title else []
        for row in rows:
            yield from map(join, zip_longest(*map(fold, row, widths), fillvalue=""))

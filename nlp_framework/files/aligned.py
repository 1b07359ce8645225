"""Text tables whose cells are told apart by their position: some are blank, or hold spaces."""

import re
from collections.abc import Sequence

from nlp_framework.files.records import phrases, unquote

_INK = bytes(0 if byte == ord(" ") else 1 for byte in range(256))


def split_aligned(header: str | None, lines: list[str]) -> tuple[list[str], Sequence[Sequence[str]]] | None:
    """Return the header's cells and the columns, or None if the lines do not line up."""
    names = phrases(header or lines[0])
    if len(names) < 2:
        return None
    rows = [phrases(line) for line in lines]
    if set(map(len, rows)) == {len(names)}:
        return names if header else [], list(zip(*rows, strict=True))
    if header is None:
        return None

    header, lines = header.expandtabs(), [line.expandtabs() for line in lines]
    spans = _spans(header, lines)
    if spans is None:
        return None
    names = [unquote(header[start:end]) for start, end in spans]
    return names, [[unquote(line[start:end]) for line in lines] for start, end in spans]


def _spans(header: str, lines: list[str]) -> list[tuple[int, int]] | None:
    """The columns are what lies between the positions that are blank in every line."""
    filled = _ink(lines)
    spans: list[tuple[int, int]] = []
    for run in re.finditer(b"\1+", _ink([header, *lines])):
        start, end = run.span()
        has_name, has_data = bool(header[start:end].strip()), 1 in filled[start:end]
        if spans and start == spans[-1][1] + 1 and not (has_name and has_data and 1 in filled[slice(*spans[-1])]):
            spans[-1] = spans[-1][0], end  # a further word of the name or of the cells
        else:
            spans.append((start, end))
    names = [header[start:end].strip() for start, end in spans]
    # Only the first column, of row labels, may lack a name, and then no name may lack its column.
    empty = any(1 not in filled[start:end] for start, end in spans)
    if len(spans) < 2 or not all(names[0 if empty else 1 :]) or any("  " in name for name in names):
        return None
    return spans


def _ink(lines: list[str]) -> bytes:
    """A byte for each position: 1 where any line has a character."""
    shapes = sorted({line.encode("ascii", "replace").translate(_INK) for line in lines}, key=len)
    union = 0
    for shape in shapes:
        union |= int.from_bytes(shape, "little")
    return union.to_bytes(len(shapes[-1]), "little")

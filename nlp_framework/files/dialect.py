"""Finding the delimiter and the header of a text table from its first lines."""

import re
from typing import NamedTuple

from nlp_framework.errors import DataError
from nlp_framework.files.layout import COMMENT, SAMPLE_ROWS, Layout, Row, find_layout
from nlp_framework.files.notation import is_number
from nlp_framework.files.records import SPACES, Splitter, fit_words
from nlp_framework.files.table_options import Options
from nlp_framework.limits import TABLE_COLUMNS, TABLE_LINE

SPACED_COMMENT = re.compile(r"[ \t]*+(?:#+|%+|//+)(?![^ \n])")
_SAMPLE_CHARACTERS = 100_000


class Dialect(NamedTuple):
    """How a text is split, and where its table starts."""

    splitter: Splitter
    layout: Layout
    header_text: str | None  # a comment mark is blanked out, so that positions hold
    position: int  # where line `line`, the first after the header, starts
    line: int
    marked_name: str | None = None  # the first name with its comment mark: "# of cells"


def find_dialect(text: str, label: str, options: Options) -> Dialect:
    """Try each delimiter, and keep the one under which the header fits the data and most cells are numbers."""
    declared = re.match(r'"?sep=([^\w\n"#.+-])"?[,;\t ]*\n', text)  # Excel's own notice
    if declared:
        text = text[declared.end() - 1 :]
    if delimiter := options.delimiter or (declared and declared[1]):
        return _try(text, delimiter, label, options)[0]

    tried = [_try(text, delimiter, label, options) for delimiter in "\t;|," if delimiter in text]
    best, uneven = max(tried, key=lambda entry: _merit(entry[0].layout), default=(None, False))
    if best and all(_merit(best.layout)[:3]) and not (uneven and best.splitter.delimiter == "\t"):
        return best
    spaced, spaced_uneven = _try(text, SPACES, label, options)
    if best is None:
        return spaced
    if (
        uneven
        and best.splitter.delimiter == "\t"
        and not spaced_uneven
        and _merit(spaced.layout) >= _merit(best.layout)
    ):
        return spaced  # tabs are repeated to line the columns up
    return max(best, spaced, key=lambda dialect: _merit(dialect.layout))


def _merit(layout: Layout) -> tuple[bool, bool, bool, float]:
    names = layout.header.cells if layout.header else ()
    # Empty cells may trail the data, so a header fits if it reaches the last column of numbers.
    fits = len(names) > max(layout.numeric, default=0) and len(names) >= min(layout.width, 2)
    return bool(layout.numeric), fits, layout.width > 1, -layout.text_share


def _try(
    text: str, delimiter: str, label: str, options: Options, comment: re.Pattern[str] = COMMENT
) -> tuple[Dialect, bool]:
    """The dialect under this delimiter, and whether its rows differ in length or have cells under no name."""
    if delimiter == SPACES and "\xa0" in text:
        text = re.sub("\xa0(?![0-9]{3}(?![0-9]))|(?<![0-9])\xa0", " ", text)  # but for separators of thousands
    splitter = Splitter(text, delimiter, comment)
    rows, comments, texts, ends = _sample(splitter, label, options)
    layout = find_layout(rows, options)
    if delimiter == SPACES:
        rows = [Row(row.line, fit_words(texts[row.line], layout.width)) for row in rows]
        layout = find_layout(rows, options)
    if not layout.numeric and comment is COMMENT and not all(SPACED_COMMENT.match(texts[line]) for line in comments):
        retried = _try(text, delimiter, label, options, SPACED_COMMENT)  # every row has a label such as #1
        if retried[0].layout.numeric:
            return retried

    header_text, marked_name = texts[layout.header.line] if layout.header else None, None
    if layout.header is None and options.header != 0:
        first = next((row.line for row in rows if row.line >= layout.start), 0)
        above = [line for line in comments if (line == options.header if options.header else line < first)]
        for line in reversed(above[-5:]):
            if found := _commented_header(texts[line], splitter, layout.width, bool(options.header)):
                header_text, names = found
                layout, marked_name = layout._replace(header=Row(line, names)), splitter.split(texts[line])[0]
                break

    position, line = max((ends[line] for line in ends if line < layout.start), default=(0, 1))
    names = list(layout.header.cells) if layout.header else []
    body = [row.cells for row in rows if row.line >= layout.start]
    uneven = any(len(cells) != len(names or body[0]) for cells in body) or not all(names[1:])
    return Dialect(splitter, layout, header_text, position, line, marked_name), uneven


def _sample(
    splitter: Splitter, label: str, options: Options
) -> tuple[list[Row], list[int], dict[int, str], dict[int, tuple[int, int]]]:
    """The first rows, the lines of the comments among them, and by line each one's text and what follows it."""
    rows, comments, texts, ends = [], [], {}, {}
    count = characters = 0
    for line, cells, raw, end in splitter.records(0, len(splitter.text), 1):
        if len(raw) > TABLE_LINE:
            raise DataError(f"{label}, line {line}: the row has {len(raw):,} characters; the limit is {TABLE_LINE:,}.")
        texts[line], ends[line] = raw, (end, line + raw.count("\n") + 1)
        if cells is None:
            comments.append(line)
        elif line >= (options.header or 0):
            rows.append(Row(line, cells[: TABLE_COLUMNS + 1]))
            count, characters = count + 1, characters + len(raw)
            if count >= SAMPLE_ROWS or (count >= 6 and characters > _SAMPLE_CHARACTERS):
                break
    return rows, comments, texts, ends


def _commented_header(raw: str, splitter: Splitter, width: int, certain: bool) -> tuple[str, list[str]] | None:
    """The names in a comment such as "# x y", which is how NumPy and gnuplot write a header."""
    unmarked = re.sub(r"^[ \t]*[#%/]+", lambda mark: " " * len(mark[0]), raw)
    for text in (unmarked, raw):
        for names in (splitter.split(text), fit_words(text, width)):
            if len(names) == width and (certain or not all(map(is_number, names))):
                return text, names
    return (unmarked, splitter.split(unmarked)) if certain else None

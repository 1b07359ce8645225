"""Finding the delimiter and the header of a text table from its first lines."""

import re
from typing import NamedTuple

from nlp_framework.errors import DataError
from nlp_framework.files.layout import COMMENT, SAMPLE_ROWS, Layout, Row, find_layout
from nlp_framework.files.notation import is_number
from nlp_framework.files.records import SPACES, Splitter, fit_words, phrases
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
    padded: bool = False  # tabs are repeated to line the columns up


def find_dialect(text: str, label: str, options: Options) -> Dialect:
    """Try each delimiter, and keep the one under which the header fits the data and most cells are numbers."""
    declared = re.match(r'"?sep=([^\w\n"#.+-])"?[,;\t ]*\n', text)  # Excel's own notice
    if declared:
        text = text[declared.end() - 1 :]
    if delimiter := options.delimiter or (declared and declared[1]):
        return _try(text, delimiter, label, options)

    # The semicolon is tried even where there is none: that reads a single column, whatever it holds.
    tried = [_try(text, mark, label, options) for mark in ("\t", ";", "|", ",", SPACES) if mark in text or mark in "; "]
    best = max(tried, key=_merit)
    if best.padded:
        return tried[-1]
    # If the best is to take a whole line such as "x,y" for one name, or to find none, then the rows are at fault.
    header = best.layout.header
    for dialect in tried[:-1]:
        other = dialect.layout.header
        if other and len(other.cells) > 1 and (header is None or (header.line, len(header.cells)) == (other.line, 1)):
            return dialect
    return best


def _merit(dialect: Dialect) -> tuple[float, ...]:
    layout = dialect.layout
    names = len(layout.header.cells) if layout.header else 0
    # Empty cells may trail the data, so a header fits if it reaches the last column of numbers.
    fits = names > max(layout.numeric, default=0) and names >= min(layout.width, 2)
    in_comment = dialect.marked_name is not None
    is_split = layout.width > 1
    is_delimited = is_split and dialect.splitter.delimiter != SPACES
    return bool(layout.numeric), fits, layout.support, not in_comment, is_delimited, is_split, -layout.text_share


def _try(text: str, delimiter: str, label: str, options: Options, comment: re.Pattern[str] = COMMENT) -> Dialect:
    if delimiter == SPACES and "\xa0" in text:
        text = re.sub("\xa0(?![0-9]{3}(?![0-9]))|(?<![0-9])\xa0", " ", text)  # but for separators of thousands
    splitter = Splitter(text, delimiter, comment)
    rows, comments, texts, ends = _sample(splitter, label, options)
    layout = find_layout(rows, options)
    if delimiter == SPACES:
        widths = dict.fromkeys((layout.width, max(len(phrases(texts[rows[-1].line])), 2) if rows else 0))
        fitted = ([Row(row.line, fit_words(texts[row.line], width)) for row in rows] for width in widths)
        layout = max(
            (find_layout(rows, options) for rows in fitted), key=lambda layout: (bool(layout.header), layout.support)
        )
    if not layout.numeric and comment is COMMENT and not all(SPACED_COMMENT.match(texts[line]) for line in comments):
        retried = _try(text, delimiter, label, options, SPACED_COMMENT)  # every row has a label such as #1
        if retried.layout.numeric:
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
    body = [texts[row.line] for row in rows if row.line >= layout.start]
    if layout.header and header_text and delimiter != "," and _has_row_names(layout, header_text, body):
        layout = layout._replace(header=Row(layout.header.line, ["", *layout.header.cells]))
    padded = delimiter == "\t" and _is_padded([header_text, *body] if header_text else body)
    return Dialect(splitter, layout, header_text, position, line, marked_name, padded)


def _has_row_names(layout: Layout, header: str, body: list[str]) -> bool:
    """R writes a quoted label before each row, and no name above the labels."""
    one_short = layout.header is not None and len(layout.header.cells) == layout.width - 1
    labelled = all(re.match(r'"[^"]*".*[ \t;][-0-9N]', row) and not row.endswith(("\t", ";")) for row in body)
    return one_short and header.startswith('"') and labelled


def _is_padded(lines: list[str]) -> bool:
    """Whether the lines have different numbers of tabs but the same number of filled cells."""
    rows = [line.rstrip().split("\t") for line in lines]
    return len({len(cells) for cells in rows}) > 1 and len({len(cells) - cells.count("") for cells in rows}) == 1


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

"""Excel workbooks."""

import io
import re
import zipfile
from collections.abc import Iterator
from typing import Any

import numpy as np

from nlp_framework.errors import DataError, suggestion
from nlp_framework.files.layout import (
    COMMENT,
    SAMPLE_ROWS,
    Grid,
    Row,
    check_layout,
    column_names,
    find_layout,
    refuse_summary,
)
from nlp_framework.files.table_options import Options, spell
from nlp_framework.limits import SHEET_CELLS, TABLE_BYTES

# The address of a cell that is not empty: "<c r="B2" s="1"/>" only has a format.
_ADDRESS = re.compile(rb"""<(?:\w++:)?c\s(?:[^<>]*?\s)??r\s*+=\s*+["']([A-Za-z]++)([0-9]++)["'][^<>]*+(?<!/)>""")
_UNADDRESSED = re.compile(rb"<(?:\w++:)?c(?=[\s>])(?![^<>]*?\sr\s*+=)")
_ROW_OR_CELL = re.compile(rb"""<(?:\w++:)?(?:(row)|c)\b(?:[^<>]*?\sr\s*+=\s*+["']([0-9]++))?""")
_STRING_COUNT = re.compile(rb"""uniqueCount\s*+=\s*+["']([0-9]++)""")
_BLOCK = 1 << 20


def read_workbook(raw: bytes, path: str, options: Options) -> Grid:
    """Read the sheet that is asked for, or else the first visible one that holds a table of numbers."""
    sheets = _load(raw, path, options.sheet)
    grids = [_grid(rows, f"{path}, sheet '{name}'", path, options) for name, rows in sheets.items()]
    if not grids:
        raise DataError(f"{path} has no visible sheet.")
    # A cover sheet may hold a date or a version number, but no header over several rows of numbers.
    tables = [grid for grid in grids if grid.layout.header and grid.layout.numeric and len(grid.lines) > 1]
    chosen = max(tables or grids, key=lambda grid: (len(grid.layout.numeric) > 1, bool(grid.layout.numeric)))
    check_layout(chosen.layout, chosen.label, path, options)
    shared = {name.lower() for name in chosen.names}
    alike = [
        name
        for name, grid in zip(sheets, grids, strict=True)
        if grid is chosen or (grid.layout.numeric and len(shared & {name.lower() for name in grid.names}) > 1)
    ]
    if len(alike) > 1:
        raise DataError(
            f"{path}: the sheets {', '.join(map(repr, alike[:10]))} have columns of the same names. "
            f"Choose one: {spell('sheet', alike[0], path)}."
        )
    if len(chosen.lines) > 1:
        refuse_summary(
            chosen.label, chosen.lines[-1], [cells[-1] for cells in chosen.columns[:3]], chosen.columns[0][-99:-1]
        )
    return chosen


def _load(raw: bytes, path: str, wanted: str | int | None) -> dict[str, list[list[Any]]]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            _check_archive(archive, path)
            workbook = CalamineWorkbook.from_filelike(_with_errors_as_text(archive) or io.BytesIO(raw))
        sheets = [sheet for sheet in workbook.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        if wanted is None:
            names = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
        else:
            names = [_find_sheet(wanted, [sheet.name for sheet in sheets], path)]
        return {name: workbook.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in names}
    except (DataError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as cause:  # a panic in the Rust library is no Exception
        raise DataError(f"{path} is damaged, or is not an xlsx workbook ({cause!s:.100}).") from None


def _find_sheet(wanted: str | int, names: list[str], path: str) -> str:
    by_number = {str(number): name for number, name in enumerate(names, 1)}
    by_name = {name.strip().lower(): name for name in names}
    found = (by_number | by_name if isinstance(wanted, str) else by_name | by_number).get(str(wanted).strip().lower())
    if found is None:
        listing = ", ".join(map(repr, names[:20]))
        raise DataError(
            f"{path} has no sheet {wanted!r}.{suggestion(wanted, names)} Its sheets, from 1, are {listing}."
        )
    return found


def _check_archive(archive: zipfile.ZipFile, path: str) -> None:
    """Refuse what would exhaust memory: the library then aborts the process instead of raising."""
    if "xl/workbook.xml" not in archive.namelist():
        raise DataError(f"{path} is a zip archive but not an xlsx workbook. Save the table as xlsx or CSV.")
    if (size := sum(member.file_size for member in archive.infolist())) > TABLE_BYTES:
        raise DataError(f"{path} unpacks to {size:,} bytes; the limit is {TABLE_BYTES:,}.")
    cells = 0
    for member in archive.infolist():
        rows = columns = 0
        for rows, columns in _extents(archive, member):
            if cells + rows * columns > SHEET_CELLS:
                raise DataError(
                    f"{path} has a sheet that spans {rows:,} rows and {columns:,} columns; the limit is "
                    f"{SHEET_CELLS:,} cells in all. Look for a stray cell far away, or save it as CSV."
                )
        cells += rows * columns


def _extents(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Iterator[tuple[int, int]]:
    """The rows and columns that a part's cells span, growing as it is unpacked."""
    rows = columns = row = column = 0
    tail = b""
    with archive.open(member) as part:
        while block := part.read(_BLOCK):
            head, bracket, rest = (tail + block).rpartition(b"<")  # keep a cut tag for the next block
            block, tail = head, (bracket + rest)[:_BLOCK]
            # The library reserves room for as many strings as the part declares.
            if any(int(count) > member.file_size for count in _STRING_COUNT.findall(block)):
                raise zipfile.BadZipFile(f"{member.filename} declares more strings than it can hold")
            if addresses := _ADDRESS.findall(block):
                letters, numbers = zip(*addresses, strict=True)
                columns = max(columns, *map(_column_number, set(letters)))
                rows = max(rows, *map(int, set(numbers)))
            if _UNADDRESSED.search(block):  # each such cell follows the one before it
                for is_row, number in _ROW_OR_CELL.findall(block):
                    row, column = (int(number or row + 1), 0) if is_row else (row, column + 1)
                    rows, columns = max(rows, row), max(columns, column)
            yield rows, columns


def _with_errors_as_text(archive: zipfile.ZipFile) -> io.BytesIO | None:
    """A copy in which #DIV/0! and its kind are text, as in a CSV file; the library would read them as empty."""
    parts = {name: archive.read(name) for name in archive.namelist()}
    faulty = [name for name, content in parts.items() if "worksheets/" in name and b' t="e"' in content]
    if not faulty:
        return None
    copy = io.BytesIO()
    with zipfile.ZipFile(copy, "w") as patched:
        for name, content in parts.items():
            patched.writestr(name, content.replace(b' t="e"', b' t="str"') if name in faulty else content)
    copy.seek(0)
    return copy


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(letters[:8].upper()[::-1]))


def _grid(sheet: list[list[Any]], label: str, path: str, options: Options) -> Grid:
    rows = {line: cells for line, cells in enumerate(sheet, 1) if line == options.header or _holds_data(cells)}
    first = [line for line in rows if line >= (options.header or 0)][:SAMPLE_ROWS]
    layout = find_layout([Row(line, [_as_text(cell) for cell in rows[line]]) for line in first], options)
    lines = [line for line in rows if line >= layout.start]
    columns = list(zip(*(rows[line] for line in lines), strict=True))
    names = column_names(layout, len(columns))
    header = layout.header.cells if layout.header else [""] * len(columns)
    kept = [i for i, cells in enumerate(columns) if header[i].strip() or cells.count("") < len(cells)]
    return Grid(label, path, [names[i] for i in kept], [columns[i] for i in kept], np.array(lines), layout)


def _holds_data(cells: list[Any]) -> bool:
    """Whether a row is neither empty nor a comment. With cells beside it, "#3" is a label and "#" a name."""
    filled = [cell for cell in cells if not isinstance(cell, str) or cell.strip()]
    if not filled or not isinstance(filled[0], str) or not COMMENT.match(filled[0]):
        return bool(filled)
    return len(filled) > 1 and not (filled[0].startswith("# ") and any(isinstance(cell, float) for cell in filled))


def _as_text(cell: Any) -> str:
    return str(cell).removesuffix(".0") if isinstance(cell, float) else str(cell)

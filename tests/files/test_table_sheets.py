import datetime
import zipfile

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from nlp_framework.errors import DataError
from nlp_framework.files import sheets
from nlp_framework.files.table import read_table

openpyxl = pytest.importorskip("openpyxl")

TABLE = [["x", "y"], [1, 1.234], [2, 2.5]]


@pytest.fixture
def book(tmp_path):
    def book(**content):
        workbook = openpyxl.Workbook()
        workbook.remove(workbook.active)
        for name, rows in content.items():
            sheet = workbook.create_sheet(name)
            for row in rows:
                sheet.append(row)
        workbook.save(tmp_path / "b.xlsx")
        return tmp_path / "b.xlsx"

    return book


def test_a_sheet_as_people_lay_it_out(book):
    day = datetime.date(2024, 1, 5)
    rows = [["Run 3"], ["Temperature", 25], [], [None, "Day", "X ", "y"], [None, day, 1, 1.234], ["# remark"], []]
    rows += [[None, day, True, "2,5"], [None, day, 3, None, "note"], [None, None, 4, "#N/A"]]
    table = read_table(book(Notes=[["About"], ["Version", 2]], Data=rows))
    assert table.names == ["Day", "X", "y", "column5"]
    assert_array_equal([table.column("x"), table.column("y")], [[1, 1, 3, 4], [1.234, 2.5, np.nan, np.nan]])
    with pytest.raises(DataError, match=r"sheet 'Data', row 1 \(line 5\), column 'Day'.*date"):
        table.column("day")


def test_an_error_value_is_not_a_missing_one(book):
    with pytest.raises(DataError, match=r"row 3 \(line 4\), column 'y': '#DIV/0!'"):
        read_table(book(A=[*TABLE, [3, "#DIV/0!"]])).column("y")


def test_choosing_a_sheet(book):
    path = book(First=TABLE, Second=[["x", "y"], [1, 7]])
    with pytest.raises(DataError, match=r"'First', 'Second' have columns of the same names.*sheet=\"First\""):
        read_table(path)
    assert [read_table(path, sheet=sheet).column("y").tolist() for sheet in ("second", 2, "2")] == [[7]] * 3
    with pytest.raises(DataError, match=r"no sheet 'Secnd'. Did you mean 'Second'"):
        read_table(path, sheet="Secnd")


def test_the_header_option(book):
    assert read_table(book(A=[[7, 8], *TABLE]), header=2).column("y").tolist() == [1.234, 2.5]


def test_another_sheet_may_hold_anything(book):
    assert read_table(book(A=TABLE, B=[[7, 8], ["a", "b"], [1, 2]])).column("y").tolist() == [1.234, 2.5]


def test_a_far_cell_is_refused_before_the_library_allocates_the_rectangle(book):
    path = book(A=TABLE)
    workbook = openpyxl.load_workbook(path)
    workbook.active["XFD1048576"].number_format = "0.0"
    workbook.save(path)
    assert read_table(path).column("x").tolist() == [1, 2]
    workbook.active["XFD1048576"] = 1
    workbook.save(path)
    with pytest.raises(DataError, match="1,048,576 rows and 16,384 columns"):
        read_table(path)


@pytest.mark.parametrize(
    ("part", "content", "message"),
    [
        ("xl/sharedStrings.xml", '<sst uniqueCount="99999999999"></sst>', "declares more strings"),
        ("xl/worksheets/sheet1.xml", '<row r="1048576">' + "<c><v>1</v></c>" * 16_000, "16,000 columns"),
    ],
    ids=["string count", "cells without addresses"],
)
def test_sizes_that_would_abort_the_library(book, part, content, message):
    path = book(A=TABLE)
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()} | {part: content}
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in parts.items():
            archive.writestr(name, data)
    with pytest.raises(DataError, match=message):
        read_table(path)


def test_unreadable_workbooks(book, monkeypatch):
    path = book(A=TABLE)
    with monkeypatch.context() as patch, pytest.raises(DataError, match="unpacks to"):
        patch.setattr(sheets, "TABLE_BYTES", 100)
        read_table(path)
    path.write_bytes(path.read_bytes()[:-200])
    with pytest.raises(DataError, match="damaged"):
        read_table(path)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("d.csv", "x\n1")
    with pytest.raises(DataError, match="not an xlsx workbook"):
        read_table(path)
    with pytest.raises(DataError, match="no rows of data"):
        read_table(book(A=[]))

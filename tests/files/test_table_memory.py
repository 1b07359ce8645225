import datetime
from decimal import Decimal
from fractions import Fraction
from inspect import signature

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from nlp_framework.errors import DataError
from nlp_framework.files.table import TABLE_OPTIONS, read_table

NAN = np.nan


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([1, 2.5, None, True], [1, 2.5, NAN, 1]),
        (range(2), [0, 1]),
        (["1e-3", " 2 ", "NA", "", 4, None], [0.001, 2, NAN, NAN, 4, NAN]),
        (["1,5", 1.234], [1.5, 1.234]),
        ([Decimal("1.5"), Fraction(1, 4), np.float32(2), np.array(3.0)], [1.5, 0.25, 2, 3]),
        (np.array([1, 2], dtype=np.uint8), [1, 2]),
        (np.array([0.1], dtype=np.float32), [float(np.float32(0.1))]),
        (np.array([1.5], dtype=">f8"), [1.5]),
        (np.array([True, False]), [1, 0]),
        (np.array(["1.5", "nan"]), [1.5, NAN]),
        (np.array([b"1.5"]), [1.5]),
        (np.array([[1.0], [2.0]]), [1, 2]),
        (np.ma.array([1.0, 2.0], mask=[0, 1]), [1, NAN]),
        (np.ma.array([1, 2], mask=[1, 0]), [NAN, 2]),
        (np.ma.array(["1", "junk"], mask=[0, 1]), [1, NAN]),
        (np.array([], dtype=object), []),
        ([], []),
    ],
)
def test_columns(values, expected):
    column = read_table({"x": values, "unused": object()}).column("x")
    assert type(column) is np.ndarray
    assert_array_equal(column, np.array(expected, dtype=float), strict=True)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ([1, "two"], "row 2, column 'x': 'two' is not a number"),
        (["2024_01"], "row 1"),
        (["1\x002"], "row 1"),
        (["1,234"], 'may mean 1.234 or 1234.*decimal=","'),
        ([1, 2j], "row 2.*complex"),
        ([1, [2]], "row 2.*list"),
        ([1, 10**400], "row 2.*does not fit"),
        ([datetime.date(2024, 1, 5)], "row 1.*date"),
        (np.array(["2024-01-05"], dtype="M8[ns]"), "holds dates"),
        (np.array([1j]), "not real numbers"),
        (np.zeros((2, 2)), r"shape is \(2, 2\)"),
        (3.0, "must be a list"),
        ("123", "must be a list"),
        ({1, 2}, "must be a list"),
    ],
)
def test_bad_columns(values, message):
    with pytest.raises(DataError, match=f"the data.*{message}"):
        read_table({"x": values}).column("x")


def test_float64_is_neither_copied_nor_changed():
    x = np.array([1.0, -999.0])
    assert read_table({"x": x}).column("x") is x
    assert_array_equal(read_table({"x": x}, missing=-999).column("x"), [1, NAN])
    assert x[1] == -999
    assert_array_equal(read_table({"x": np.float32([1, -99.9])}, missing=[-99.9, "?"]).column("x"), [1, NAN])


def test_an_iterator_is_refused_because_it_can_be_read_only_once():
    with pytest.raises(DataError, match="must be a list"):
        read_table({"x": iter([1, 2])}).column("x")


def test_names():
    table = read_table({"Time  (s) ": [1], "t": [2], "T": [3], "ab": [4], "AB": [5], 7: [6], "e\u0301": [7]})
    asked = ["time (s)", "t", "T", "Ab", "7", "é", "z"]
    assert [table.find(name) for name in asked] == ["Time  (s) ", "t", "T", None, "7", "e\u0301", None]
    assert table.column("7").tolist() == [6]
    with pytest.raises(DataError, match=r"no column 'tim \(s\)'. Did you mean 'Time"):
        table.column("tim (s)")


def test_describing_rows():
    describe = read_table({}).describe_rows
    assert [describe(rows) for rows in ([2], np.array([2, 6]), [0, 1, 2], range(2000))] == [
        "row 3",
        "rows 3 and 7",
        "rows 1, 2 and 3",
        "rows 1, 2, 3, 4, 5, 6, 7, 8 and 1,992 more",
    ]


def test_structured_array():
    table = read_table(np.ma.array([(1, 2.5, "a"), (2, 0, "b")], mask=[(0, 0, 0), (0, 1, 0)], dtype="i4,f4,U1"))
    assert table.names == ["f0", "f1", "f2"]
    assert_array_equal(table.column("f1"), [2.5, NAN])


def test_pandas():
    pd = pytest.importorskip("pandas")
    columns = {kind: pd.array([1, None], dtype=kind) for kind in ("Int64", "Float32", "boolean", "string", "category")}
    frame = pd.DataFrame(columns | {"when": pd.to_datetime(["2024-01-05", None])}, index=pd.Index([5, 9], name="t"))
    table = read_table(frame)
    for name in columns:
        assert_array_equal(table.column(name), [1, NAN])
    assert table.column("t").tolist() == [5, 9]
    with pytest.raises(DataError, match="dates"):
        table.column("when")
    with pytest.raises(DataError, match="more than one column named 'a'"):
        read_table(pd.DataFrame([[1, 2]], columns=["a", "a"])).column("a")


def test_polars():
    pl = pytest.importorskip("polars")
    columns = {"i": [1, None], "f": [1.0, None], "b": [True, None], "s": ["1", None], "d": [Decimal(1), None]}
    frame = pl.DataFrame(columns | {"unused": [[1], [2, 3]]})
    for name in columns:
        assert_array_equal(read_table(frame).column(name), [1, NAN])
    with pytest.raises(DataError, match="collect"):
        read_table(frame.lazy())


@pytest.mark.parametrize("source", [None, [[1, 2]], np.zeros((2, 2)), b"x.csv"])
def test_other_sources(source):
    with pytest.raises(DataError, match="The data must be"):
        read_table(source)


@pytest.mark.parametrize(
    "options",
    [
        {"delimiter": ";;"},
        {"delimiter": ";"},
        {"decimal": ";"},
        {"decimal": ",", "thousands": ","},
        {"thousands": [","]},
        {"encoding": 8},
        {"sheet": 1.5},
        {"header": 0},
        {"missing": [None]},
    ],
)
def test_bad_options(options):
    with pytest.raises(DataError, match=next(iter(options))):
        read_table({"x": [1]}, **options)


def test_the_options_are_listed():
    assert tuple(signature(read_table).parameters)[1:] == TABLE_OPTIONS

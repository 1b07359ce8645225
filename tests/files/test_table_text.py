import numpy as np
import pytest
from numpy.testing import assert_array_equal

from nlp_framework.errors import DataError
from nlp_framework.files import delimited
from nlp_framework.files.table import read_table

NAN = np.nan


@pytest.fixture(params=[1, delimited._BLOCK], ids=["line blocks", "one block"])
def read(tmp_path, request, monkeypatch):
    """With blocks of one line, each regular line takes the fast path, and with one block most take the slow one."""
    monkeypatch.setattr(delimited, "_BLOCK", request.param)

    def read(content, **options):
        path = tmp_path / "d.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(path, **options)

    return read


SAME = {
    "plain": "x,y\n1,2.5\n3,-4\n",
    "no final line end": "x,y\n1,2.5\n3,-4",
    "tabs in UTF-16": "x\ty\r\n1\t2.5\r\n3\t-4\r\n".encode("utf-16"),
    "semicolons": "x;y\n1;2,5\n3;-4\n",
    "tabs and decimal commas": "x\ty\n1\t2,5\n3\t-4\n",
    "spaces and decimal commas": "x y\n1,0 2,5\n3,0 -4,0\n",
    "quoted decimal commas": 'x,y\n1,"2,5"\n3,-4\n',
    "commas in the names": "x;y;t, s;u, V;w, K\n1,0;2,5;0,1;0,1;1\n3,0;-4,0;0,2;0,1;1\n",
    "Excel's notice": "sep=^\nx^y\n1^2.5\n3^-4\n",
    "quotes and spaces": ' "X" , "Y "\n "1" , "2.5"\n"3",\t"-4" \n',
    "single quotes": "'x','y'\n'1','2.5'\n'3','-4'\n",
    "comma and tab": "x,\ty\n1,\t2.5\n3,\t-4\n",
    "comments": '# a, b\n\n// c\nx,y\n% d\n1,2.5 # e\n#2,9\n"# f, g",\n3,-4\n# end',
    "empty rows": '\n,\nx,y\n\n1,2.5\n , \n"",""\n3,-4\n,\n\n',
    "title": "Run 3\nx,y\n1,2.5\n3,-4\n",
    "title with a comma": "Decay, second run\nx,y\n1,2.5\n3,-4\n",
    "title with many commas": "Decay, run 2, 2024, 5\nx,y\n1,2.5\n3,-4\n",
    "title that is a year": "2024\nx,y\n1,2.5\n3,-4\n",
    "title with an open quote": '"Decay\nx,y\n1,2.5\n3,-4\n',
    "padded title": "Decay;;\n;;\nx;y;note\n1;2,5;\n3;-4;a\n",
    "title in another delimiter": "a, b, c; d\nx\ty\n1\t2.5\n3\t-4\n",
    "title over spaces": "Decay of sample 3, run 2\nx y\n1 2.5\n3 -4\n",
    "title that fits decimal commas": "Decay, second run\n\nx  y\n1  2,5\n3  -4,0\n",
    "comment that fits decimal commas": "x y\n# a, b\n1 2,5\n3 -4,0\n",
    "title over phrases": 'Run 3\nnote  x  y\n"5"" h"  1  2.5\nb c  3  -4\n',
    "settings": "Operator,Bob\nTemperature,25\nRate,3\nGain,2\nx,y\n1,2.5\n3,-4\n",
    "padded settings": "Operator,Bob,\nTemperature,25,\n,,\nid,x,y\na,1,2.5\nb,3,-4\n",
    "group names": ",Input,Output\nid,x,y\na,1,2.5\nb,3,-4\n",
    "units": "x,y\ns,mV\n1,2.5\n3,-4\n",
    "units in brackets": "id;x;y\n;[furlong];[-]\na;1;2,5\nb;3;-4\n",
    "NumPy's header": "# made today\n# x y\n1 2.5\n3 -4\n",
    "commented header": "#x,y\n1,2.5\n3,-4\n",
    "row numbers": "#,x,y\n1,1,2.5\n2,3,-4\n",
    "labels with #": "id,x,y\n#1,1,2.5\n#2,3,-4\n",
    "a frame's index": "Run, by Bob, today\n,x,y\n0,1,2.5\n1,3,-4\n",
    "R's row names": '"x" "y"\n"1" 1 2.5\n"2" 3 -4\n',
    "numbers as names": "x,400,500,y\n1,7,8,2.5\n3,7,8,-4\n",
    "trailing delimiters": "x,y\n1,2.5,\n3,-4,,\n",
    "trailing cells left out": "x,y,note\n1,2.5\n3,-4\n",
    "anything unused": 'x,a,a,y\n1,"one, ""two""\nthree",5" pipe,2.5\n3,"1,234",#REF!,-4\n',
    "note of two lines first": 'a,x,y\n"b\nc",1,2.5\nd,3,-4\n',
    "open quote unused": 'x,a,y\n1,"big,2.5\n3,small,-4\n',
    "other delimiters unused": "x,y,a\n1,2.5,b;5|6\t7\n3,-4,c;6|7\t8\n",
    "padding with a zero byte": "x,y,remark\n1,2.5,first\0\0\n3,-4,second\n",
    "typography": "x,y\n１,2.5\xa0\n3,−4\n",
    "Fortran": "x y\n1.D0 .25d+01\n+3. -4E0\n",
    "Markdown": "```\n| x | y |\n|---|--:|\n| 1 | 2.5 |\n| 3 | -4 |\n```\n",
    "aligned": "   x      y\n----  -----\n   1    2.5  # a b\n   3     -4\n",
    "aligned with phrases": "Site name  x  Time (s)    y\nNew York   1         7  2.5\nRome       3         8   -4\n",
    "aligned with blanks": "x  a    y\n1  7  2.5\n3      -4\n",
    "aligned by tabs": "id\t\tx\ty\na\t\t1\t2.5\nlonger one\t3\t-4\n",
    "printed by pandas": "   x    y\n0  1  2.5\n1  3 -4.0\n",
    "no-break spaces": "x\xa0y\n1\xa02.5\n3\xa0-4\n",
}


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_as_people_save_it(read, content):
    table = read(content)
    assert (table.column("x").tolist(), table.column("y").tolist()) == ([1, 3], [2.5, -4])


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ("x,y\n1,1.234\n2,2.345", {}, [1.234, 2.345]),
        ("x\ty\n1\t1.234\n2\t2.345", {}, [1.234, 2.345]),
        ("x y\n1 1.234\n2 2.345", {}, [1.234, 2.345]),
        ('x,y,ids\n1,1.234,"1,5"\n2,2.345,"2,7"', {}, [1.234, 2.345]),
        ("x\ty\tids\n1\t1.234\t1,5\n2\t2.345\t2,7,9", {}, [1.234, 2.345]),
        ('x,y\n0.5,"1,234"\n1,987', {}, [1234, 987]),
        ('x,y\n1,"1,234"\n2,"1,234,567"', {}, [1234, 1234567]),
        ('x,y\n1,"12,34,567.5"', {}, [1234567.5]),
        ("x;y\n0,5;1.234\n1;987", {}, [1234, 987]),
        ("x;y\n0,5;1,234\n1;987", {}, [1.234, 987]),
        ("x;y\n0.5;1.234\n1;987", {}, [1.234, 987]),
        ("x;y\n1;1,234\n2;0,987", {}, [1.234, 0.987]),
        ("x;y\n1;1.234\n2;12.345,6", {}, [1234, 12345.6]),
        ("x;y\n1;1 234,5\n2;12\u202f345", {}, [1234.5, 12345]),
        ("x;y\n1;1'234.5\n2;12’345", {}, [1234.5, 12345]),
        ("x;y\n1;1,234", {"decimal": ","}, [1.234]),
        ("x;y\n1;1,234", {"decimal": "."}, [1234]),
        ("x;y\n1;1,234", {"thousands": ","}, [1234]),
        ("x;y\n1;1,234", {"thousands": ""}, [1.234]),
        ("x,y\n1,1.234", {"thousands": "."}, [1234]),
        ("y\n1,5\n2,25", {}, [1.5, 2.25]),
        ("Run 3\ny\n27 595,9\n-49 677,7", {}, [27595.9, -49677.7]),
        ("Title\ny\n1\n2", {}, [1, 2]),
        ("x,y\n1,\n2,NA\n3,n/a\n4,.\n5\n6,NaN\n7,inf", {}, [NAN] * 6 + [np.inf]),
        ("y,x\n#N/A,1\n2,2", {}, [NAN, 2]),
        ("x,y\nNA,NA\n1,2", {}, [NAN, 2]),
        ("x,y\n1,TRUE\n2,false", {}, [1, 0]),
        ("x;y\n1;-999,0\n2;?\n3;2,5", {"missing": [-999, "?"]}, [NAN, NAN, 2.5]),
        ("x  y  z\n1     3\n4  5  6", {}, [NAN, 5]),
        ("x\ty\tz\n1\t\t3\n4\t5\t6", {}, [NAN, 5]),
        ("x        y\n1  1 234.5\n2       12", {}, [1234.5, 12]),
        ("x:y\n1:2", {"delimiter": ":"}, [2]),
        ("7,8\nx,y\n1,2", {"header": 2}, [2]),
        ("a\n# x y\n1 2", {"header": "2", "delimiter": "space"}, [2]),
    ],
)
def test_values(read, content, options, expected):
    assert_array_equal(read(content, **options).column("y"), expected)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('x,y\n1,5\n2,"1,234"', r"row 2 \(line 3\), column 'y': '1,234' may mean 1.234 or 1234"),
        ("x;y\n1;1,234", 'decimal="," in Python, data: {file: d.csv, decimal: ","} .* --decimal ","'),
        ("x;y\n1;1.234", "may mean 1.234 or 1234"),
        ("x\ty\n1\t1,234", "may mean"),
        ('x,y\n1,1.234\n2,2.345\n3,"3,5"', "may mean"),
        ("x\ty\n1\t1.234\n2\t2.345\n3\t3,5", "may mean"),
        ("x\ty\n1\t1.234\n2\t2,345", "may mean"),
        ("x;y\n1.2;1,234", "may mean"),
        ("x\ty\n6,472\t784.999", "may mean"),
        ("x\ty\n1,5\t1.234", "may mean"),
        ("x;y\n1;2,5\n2;3.5", "row 2 .*'3.5' is not written like the other numbers"),
        ("# c\nx,y\n1,2\n\n3,abc", r"row 2 \(line 5\), column 'y': 'abc' is not a number.*missing=\"abc\""),
        ("x,y\n1,abc\n3,4", r"row 1 \(line 2\), column 'y': 'abc'"),
        ("x,y\nabc,def\n3,4", r"row 1 \(line 2\), column 'y': 'def'"),
        ("id,y\na,bad\nb,4", r"row 1 \(line 2\), column 'y': 'bad'"),
        ("id,y\na,1\n\nb,bad\nc,4", r"row 2 \(line 4\), column 'y': 'bad'"),
        ("x,y\n1 kg,2 kg", "row 1 .*'2 kg'"),
        ("x,y\n1,50%", "'50%'"),
        ("x,y\n1,1_000", "'1_000'"),
        ("x,y\n1,12 34", "'12 34'"),
        ("y,x\n#DIV/0!,1\n2,2", "row 1 .*'#DIV/0!'"),
        ("x,y\n1,2\n\nx,y\n3,4\n5,6", r"row 2 \(line 4\)"),
        ("id,y\na,2\n\nlabel,y\nb,4\nc,6", r"row 2 \(line 4\)"),
        ("x,y\n1,5,2,5", "line 2: .* has 4 cells, but the header on line 1 has 2"),
        ("x,y\n1,2\n3,1,234", "line 3: .* has 3 cells"),
        ("x,y\n1,2,\n3,1,234", "line 3: .* has 3 cells"),
        ("id\t\tx\ty\na\t\t1\t2\nb\t\t\t2\nlonger one\t3\t4", "line 4: .* has 3 cells"),
        ("x y z\n1 2 3\n4 5", "line 3: .* has 2 cells.*Write NA"),
        ("x  y  z\n  1.5   2.5   3.5\n  1.5         3.5", "line 3: .* has 2 cells"),
        ('x,a,y\n1,",2\n2,b,3\n3,",4', "line 2: a quote opens here and closes on line 4"),
        ("id,x,y\na,1,2\n#b,3,4", "line 3: .*may be a comment or a row"),
        ("id,x,y\na,1,2\nb,3,4\nTotal,4,6", "line 4: .*summary"),
        ("1,2\n3,4\nx,y\n5,6", "line 1: numbers stand above the header on line 3.*header=3"),
        ("x,y,y\n1,2,3", "more than one column named 'y'"),
        ("x,z\n1,2", "no column 'y'.*'x', 'z'.*line 1"),
        ("1,2\n3,4", "no column 'y'.*No header was found"),
        ("x,y\n", "no rows of data"),
        ("", "no rows of data"),
        ('[{"x": 1, "y": 2}]', "JSON"),
        ("y" + ",a" * 20_000 + "\n" + "1," * 20_000, "the limit is 20,000"),
        ("y" + ",a" * 19_000 + "\n" + "1\n" * 11_000, "cells; the limit"),
        ("y" * 1_000_001, "line 1: .*the limit"),
    ],
    ids=lambda value: value[:30],
)
def test_refusals(read, content, message):
    with pytest.raises(DataError, match=f"d.csv.*{message}"):
        read(content).column("y")


@pytest.mark.parametrize("content", ["1,2\n3,4", "Title\n1;2\n3;4", "# a long remark\n1 2\n3 4", "a,2\nb,4"])
def test_no_header(read, content):
    for options in ({}, {"header": False}):
        table = read(content, **options)
        assert (table.names, table.column("column2").tolist()) == (["column1", "column2"], [2, 4])


@pytest.mark.parametrize(
    ("content", "name"),
    [
        ("Time (s) Signal (V)\n1 2", "Signal (V)"),
        ("Dose 1  Dose 2\n1  2", "dose 2"),
        ("#  Wave length  Net flux\n1 2", "Net flux"),
        ('x,"Signal\n(V)"\n1,2', "Signal (V)"),
        ("# of cells,x\n2,1", "# of cells"),
        ("% yield,x\n2,1", "% yield"),
        ("Free fall, first run\nt,s\n1,2", "s"),
        ("x;Długość\n1;2".encode("cp1250"), "Długość"),
        ("x;čas\n1;2".encode("cp1250"), "čas"),
        ("x;Вес\n1;2".encode("cp1251"), "Вес"),
        ("x,温度\n1,2".encode("gbk"), "温度"),
        ("x;µ\n1;2".encode("cp1252"), "μ"),
    ],
)
def test_names(read, content, name):
    assert read(content).column(name).tolist() == [2]


def test_rows_are_described_with_their_lines(read):
    table = read('Title\nx,a\n1,"b\nc"\n\n# d\n2,e\n3,f\n')
    assert table.describe_rows([0, 2]) == "rows 1 and 3 (lines 3 and 8)"


def test_a_long_file_is_read_exactly_to_its_end(tmp_path):
    values = np.random.default_rng(0).normal(size=70_000)
    lines = [f"{index};{value!r}".replace(".", ",") for index, value in enumerate(values.tolist())]
    lines[40_000], values[40_000] = "# a remark\n40000;", NAN
    lines[-1] = "oops" + lines[-1]
    path = tmp_path / "long.csv"
    path.write_text("x;y\n" + "\n".join(lines))
    table = read_table(path)
    assert_array_equal(table.column("y"), values)
    with pytest.raises(DataError, match=r"row 70000 \(line 70002\)"):
        table.column("x")

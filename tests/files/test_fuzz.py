"""Seeded fuzzing of the readers. Set NLP_FUZZ to a number of cases for a longer run."""

import os
import random
from contextlib import suppress
from pathlib import Path

import numpy as np
import yaml
from numpy.testing import assert_array_equal

from nlp_framework.errors import DataError, ProblemError
from nlp_framework.files.strd import read_strd
from nlp_framework.files.table import read_table
from nlp_framework.files.yaml_document import read_yaml

CASES = int(os.environ.get("NLP_FUZZ", 400))
PIECES = [*",;\t|\"'\n\r #%.-+e10x:[]{}&*!?<>`=\\\0\xa0é", "\n\n", "  ", "1,234", "NA", "---", "<<: ", "sep=", "(s)"]


def damaged(samples, path):
    """Write damaged samples to the path, one after another, and yield each one's random generator."""
    for seed in range(CASES):
        draw = random.Random(seed)
        content = draw.choice(samples).encode(draw.choice(["utf-8"] * 8 + ["utf-16"]))
        for _ in range(draw.choice([1, 2, 4, 12])):
            at, other = draw.randint(0, len(content)), draw.randint(0, len(content))
            piece = draw.choice([draw.choice(PIECES).encode()] * 5 + [b"", draw.randbytes(1), content[other:][:12]])
            content = content[:at] + piece + content[at + draw.choice([0, 0, 1, 3, 20]) :]
        path.write_bytes(content)
        yield draw


def test_damaged_tables_give_whole_columns_or_a_data_error(tmp_path):
    samples = [
        'Title\nid,x,y\n"a, b",1,2.5\n# c\nd,"1,234.5",\n',
        "x;y\ns;V\n1,5;1.234\n2;3\n",
        "# x y\n1 2\n3 4\n",
        "a b  c\td\n1       2\n3    4  5\n",
        '"x" "y"\n"1" 1 2\n',
        "| x | y |\n|---|---|\n| 1 | 2 |\n",
    ]
    options = [{}] * 8 + [{"header": h} for h in (False, 1, 2, 9)] + [{"delimiter": d} for d in ", \t"]
    options += [{"decimal": ","}, {"thousands": ""}, {"missing": [1, "x"]}]
    read = 0
    for draw in damaged(samples, tmp_path / "d.csv"):
        with suppress(DataError):
            table = read_table(tmp_path / "d.csv", **draw.choice(options))
            lengths = set()
            for name in [*table.names, "x", "y", "é"]:
                with suppress(DataError):
                    lengths.add(len(table.column(name)))
            assert len(lengths) <= 1
            read += sum(table.describe_rows([length - 1]).startswith(f"row {length} ") for length in lengths)
    assert read > CASES // 5


def test_damaged_yaml_gives_plain_data_or_a_problem_error(tmp_path):
    sample = (
        "a: &a {b: 1e-3, c: [1, 'd', \"e\\n\"]}\nf:\n  <<: *a\n  g:\n    - h: !!str 1\n    - |\n      i\n? j\n: ~\n"
    )
    read = 0
    for _ in damaged([sample], tmp_path / "p.yaml"):
        with suppress(ProblemError):
            yaml.safe_dump(read_yaml(tmp_path / "p.yaml").data)  # raises for anything but plain data
            read += 1
    assert read > CASES // 20


def test_damaged_strd_files_give_whole_data_or_a_problem_error(tmp_path):
    read = 0
    for _ in damaged([Path(__file__).with_name("sample.dat").read_text()], tmp_path / "s.dat"):
        with suppress(ProblemError):
            assert all(np.isfinite(column).all() for column in read_strd(tmp_path / "s.dat")["data"].values())
            read += 1
    assert read > CASES // 20


def dressed_table(draw):
    """Known numbers, and a file that holds them in a random mix of styles."""
    delimiter, decimal, grouping = draw.choice([",", ";", "\t", "|", "  "]), draw.choice(".,"), draw.choice("__gg '")
    grouping = {"_": "", "g": ",."[decimal == ","]}.get(grouping, grouping)
    quote_all, count = draw.random() < 0.2, draw.randint(1, 7)
    columns, numbers = {}, {}
    for name in "xyz"[: draw.randint(1, 3)]:
        digits, size = draw.choice([0, 1, 3, 3, 5]), 10 ** draw.randint(0, 7)
        numbers[name] = [round(draw.uniform(-size, size), digits) for _ in range(count)]
        marks = str.maketrans({",": grouping, ".": decimal})
        columns[name] = [f"{value:,.{digits}f}".translate(marks) for value in numbers[name]]
        if name != "x" and draw.random() < 0.3:
            row = draw.randrange(count)
            numbers[name][row], columns[name][row] = np.nan, draw.choice(["NA", "NA" if delimiter == "  " else ""])
    if draw.random() < 0.5:
        notes = ["a", "b c", "d, e", "f;g", '5" h', "7", "05.01.2024", "2024-01-05 10:30", "é", "1,2,3"]
        columns["note"] = draw.choices(notes, k=count)

    def cell(text):
        return '"' + text.replace('"', '""') + '"' if quote_all or delimiter in text or '"' in text else text

    names = draw.sample(list(columns), len(columns))
    joiner = delimiter + draw.choice(["", "", " "])
    lines = [joiner.join(map(cell, row)) for row in (names, *zip(*(columns[name] for name in names), strict=True))]
    for _ in range(draw.randint(0, 2)):
        lines.insert(draw.randint(0, len(lines)), draw.choice(["", "# a, b; 3", delimiter * (len(names) - 1)]))
    title = draw.choice([[], [], ["Run 3"], ["Decay, second run", ""], ["Results" + delimiter * (len(names) - 1)]])
    text = draw.choice(["\n", "\r\n"]).join(title + lines)
    return numbers, text.encode(draw.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"])), decimal, grouping


def test_a_dressed_table_is_read_right_or_called_ambiguous(tmp_path):
    path = tmp_path / "d.csv"
    for seed in range(CASES):
        numbers, content, decimal, grouping = dressed_table(random.Random(seed))
        path.write_bytes(content)
        for name, expected in numbers.items():
            assert_array_equal(read_table(path, decimal=decimal).column(name), expected, str(content))
            try:
                inferred = read_table(path).column(name)
            except DataError as error:
                assert "may mean" in str(error), content
                continue
            # Where no cell shows otherwise, 1.234 has a decimal point by definition.
            as_points = grouping == "." and all(abs(v) < 1e6 and v == int(v) for v in expected if not np.isnan(v))
            if not as_points:
                assert_array_equal(inferred, expected, str(content))

import csv
import io
import json

import pytest
from harness.harness_kit import DECAY
from markdown_it import MarkdownIt

import nlp_framework as nlp

NAMES = ["=1+1", "@SUM(A1)", "a;-2", "*a|b* <i>`c`</i> [d](e) &amp; \\\nend", r"[x] 5% $a_b^2$ & #{~} \input"]


@pytest.fixture(scope="module")
def study():
    negative = {"name": "negative", "parameters": {"x": 1}, "minimize": "x^2 - 5"}
    return nlp.benchmark([*(DECAY | {"name": name} for name in NAMES), negative], "auto")


def test_csv_has_no_formulas_and_keeps_numbers_exact(study, tmp_path):
    text = study.to_csv(tmp_path / "a.csv")
    rows = list(csv.DictReader(io.StringIO(text)))
    assert [row["problem"] for row in rows[:3]] == ["'=1+1", "'@SUM(A1)", "a;'-2"]
    assert [float(row["objective"]) for row in rows] == [record["objective"] for record in study]
    assert rows[-1]["objective"] == "-5.0" and rows[0]["solved"] == "true"
    assert int(rows[0]["function_to_1e-06"]) == study.records[0]["reached"]["1e-06"]["function"]
    assert (tmp_path / "a.csv").read_text() == text


def test_json_is_the_records(study):
    assert json.loads(study.to_json(), parse_constant=pytest.fail) == study.records


def test_markdown_renders_each_name_as_plain_text(study):
    tokens = MarkdownIt("commonmark").enable("table").parse(study.to_markdown())
    cells = [tokens[k + 2].children for k, token in enumerate(tokens) if token.type == "tr_open"][1:-1]
    assert [[(child.type, child.content) for child in cell] for cell in cells] == [
        [("text", name.replace("\n", " "))] for name in NAMES
    ]


def test_latex_escapes_every_special_character(study):
    escaped = r"{[}x{]} 5\% \$a\_b\textasciicircum{}2\$ \& \#\{\textasciitilde{}\} \textbackslash{}input & 1 & auto"
    rows = [line for line in study.to_latex().splitlines() if line.endswith(r"\\")]
    assert rows[5].startswith(escaped)
    assert [row.count(" & ") for row in rows] == [9] * 7

"""docs/problems.md: its examples run, and its tables match the code."""

import re
import shlex
from pathlib import Path

import pytest

import nlp_framework as nlp
from nlp_framework import limits
from nlp_framework.expressions.scope import FUNCTION_NAMES
from nlp_framework.problem.builder import KEYS

PAGE = (Path(__file__).parents[2] / "docs" / "problems.md").read_text(encoding="utf-8")


def blocks(kind):
    return re.findall(rf"```{kind}\n(.*?)```", PAGE, re.DOTALL)


def test_the_examples_run(tmp_path, monkeypatch, run_nlp):
    monkeypatch.chdir(tmp_path)
    for text in blocks("yaml"):
        path = Path(text.split()[1])
        path.write_text(text, encoding="utf-8")
        result = nlp.solve(path)
        assert result.success and not result.warnings
    assert "enough[2]" in nlp.solve("stock.yaml").constraints
    can = nlp.load("can.yaml", volume=500)
    assert nlp.solve(can).objective == pytest.approx(can.reference.objective, rel=1e-9)
    for line in "".join(blocks("sh")).splitlines():
        command, _, target = line.partition(" > ")
        code, out, _ = run_nlp(*shlex.split(command)[1:])
        assert code == 0
        Path(target or "printed").write_text(out)
    exec("".join(blocks("python")), {})


def test_every_key_and_function_is_described():
    assert {*KEYS, *FUNCTION_NAMES} <= set(re.findall(r"`(\w+)`", PAGE))


def test_the_limits_are_those_of_the_code():
    on_the_data_page = ("TEXT_", "YAML_", "TABLE_", "SHEET_")
    values = [value for name, value in vars(limits).items() if name.isupper() and not name.startswith(on_the_data_page)]
    stated = re.findall(r"\| ([\d,]+) \|", PAGE.partition("## Limits")[2])
    assert sorted(int(number.replace(",", "")) for number in stated) == sorted(values)

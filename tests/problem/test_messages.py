"""A faulty problem gets one message, with the file, the line and the cause."""

import re

import numpy as np
import pytest

import nlp_framework as nlp

HEAD = "parameters:\n  rate: 1\n  x: [1, 2]\n"
BASE = HEAD + "minimize: rate^2\n"
DATA = "data: {t: [1, 2, 3], y: [1, 2, 3]}\n"


def parameter(entry):
    return f"minimize: a\nparameters:\n  a: {entry}\n"


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write_and_load(text, **constants):
        (tmp_path / "p.yaml").write_text(text)
        return nlp.load("p.yaml", **constants)

    return write_and_load


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        (HEAD + "minimise: rate", 4, "unknown key 'minimise'. Did you mean 'minimize'?"),
        (HEAD + "minimize: rat^2", 4, "unknown name 'rat'. Did you mean 'rate'?"),
        (HEAD + "  rate: 2\nminimize: rate", 4, "duplicate key 'rate' (first on line 2)"),
        (HEAD, 1, "exactly one of model, residuals, minimize, maximize"),
        (BASE + "maximize: rate", 5, "but has minimize and maximize"),
        ("minimize: 1", 1, "needs 'parameters'"),
        ("- 1", 1, "expected a mapping"),
        ("minimize: 1\nparameters: {}", 2, "at least one parameter"),
        ("minimize: a\nparameters: [a, b]", 2, "expected a mapping"),
        (parameter(""), 3, "needs a start"),
        (parameter("\n    start: 1\n    lowr: 0"), 5, "Did you mean 'lower'?"),
        (parameter("true"), 3, "expected a number or a formula, but found True"),
        (parameter("1,5"), 3, "found ','"),
        (parameter(".nan"), 3, "is not a number"),
        (parameter(".inf"), 3, "must be finite"),
        (parameter("{start: 1, lower: 2, upper: 1}"), 3, "the lower bound 2 and the upper bound 1"),
        (parameter("{start: 1, lower: 2, fixed: true}"), 3, "fixed at 1, outside its bounds"),
        (parameter("{start: 1, fixed: yes}"), 3, "expected true or false, but found 'yes'"),
        (parameter("{start: 1, max_step: 0}"), 3, "must be positive"),
        (parameter("{start: 1, size: 2.5}"), 3, "positive whole number, not 2.5"),
        (parameter("{start: 1, size: -.inf}"), 3, "positive whole number"),
        (parameter("{start: [1, 2], size: 3}"), 3, "expected 3 values, but found 2"),
        (parameter("{start: sqrt(2 - i), size: 3}"), 3, "not a number for i = 3"),
        (BASE + "constants: {rate: 1}", 2, "the name 'rate' is already in use"),
        (BASE + "define:\n  u: v\n  v: 1", 6, "unknown name 'v'"),
        (BASE + "define:\n  t[1]: 1\n  t[i]: i for i in 1..2", 7, "t[1] is defined twice"),
        (BASE + "define:\n  t[1]: 1\n  u: t[2]", 7, "t[2] is not defined"),
        (BASE + "constraints:\n  - rate >= 0\n  - rate + 1", 7, "constraints[2]: a constraint needs <=, >= or =="),
        (BASE + "constraints:\n  - rate != 1", 6, "takes <=, >= or =="),
        (BASE + "constraints:\n  - 0 <= rate >= 1", 6, "the same sign twice"),
        (BASE + "constraints:\n  - rate >= 0 and rate <= 1", 6, "a constraint of its own"),
        (BASE + "constraints:\n  - rate >= inf", 6, "no finite value"),
        (BASE + "constraints:\n  - x[i] >= 0 for i in 1..3", 6, "x[3] is out of range"),
        (BASE + "constraints:\n  - c: rate >= 0\n  - c: rate <= 1", 7, "'c' is already in use"),
        (BASE + "weights: 1", 5, "goes with 'model' alone"),
        (BASE + "starts:\n  - {rate: 1}\n  - {rte: 1}", 7, "Did you mean 'rate'?"),
        (BASE + "reference:\n  objektive: 1", 6, "Did you mean 'objective'?"),
        (BASE + "reference:\n  status: solved", 6, "expected infeasible or unbounded"),
        (BASE + "reference:\n  local_minima: [{objective: 1, parameter: 2}]", 6, "Did you mean 'parameters'?"),
        (HEAD + "residuals:\n  - x[i] for i in 2..1", 4, "at least one residual"),
        (HEAD + "model: y ~ rate * t", 4, "a model needs 'data'"),
        (HEAD + DATA + "model: y = rate * t", 5, "~ between the sides"),
        (HEAD + DATA + "model: y ~ rate * tt", 5, "Did you mean 't'?"),
        (HEAD + DATA + "model: y ~ rate * t\nloss: hubber(2)", 6, "Did you mean 'huber'?"),
        (HEAD + DATA + "model: y ~ rate * t\nconstraints: [rate <= t]", 6, "cannot use the columns"),
        (HEAD + "model: y ~ rate * t\ndata: absent.csv", 5, "absent.csv: there is no such file"),
        (HEAD + "model: y ~ rate * t\ndata: {file: a.csv, decimals: x}", 5, "Did you mean 'decimal'?"),
        (HEAD + "model: y ~ rate * t\ndata: {t: [1, 2, 3], y: [1, 2]}", 5, "has 3 rows"),
    ],
    ids=lambda value: str(value)[-30:],
)
def test_file_line_and_cause(load, text, line, cause):
    with pytest.raises(nlp.NlpError, match=f"^p.yaml, line {line}: .*{re.escape(cause)}"):
        load(text)


def test_an_empty_file(load):
    with pytest.raises(nlp.ProblemError, match=r"^p.yaml is empty"):
        load("# nothing yet\n")


def test_an_unknown_override(load):
    with pytest.raises(nlp.ProblemError, match=r"has no constant 'sise'. Did you mean 'size'\?"):
        load(BASE + "constants: {size: 1}", sise=2)
    with pytest.raises(nlp.ProblemError, match="Its constants are: none"):
        load(BASE, n=2)


def test_a_start_that_fails_names_the_row_and_the_expression(load, tmp_path):
    (tmp_path / "d.csv").write_text("# a note\nt,y\n5,1\n4,\n3,1\n0.5,2\n")
    problem = load("parameters: {a: 1}\nmodel: y ~ 2 + log(t - a)\ndata: d.csv")
    cause = "in row 4 (line 6) of 'y ~ 2 + log(t - a)', log(t - a) is log(-0.5)"
    with pytest.raises(nlp.ProblemError, match=f"^p.yaml, line 2: .*{re.escape(cause)}"):
        nlp.solve(problem)
    with pytest.raises(nlp.ProblemError, match=r"row 4 \(line 6\), the derivative of .* by 'a'"):
        nlp.solve(load("parameters: {a: 0.5}\nmodel: y ~ sqrt(t - a)\ndata: d.csv"))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("minimize: 1 + 2 / (rate - 1)", "in the objective, 2 / (rate - 1) is 2 / 0"),
        ("residuals: [rate, 'sqrt(1 - x[i]) for i in 1..2']", "in residual 3, sqrt(1 - x[2]) is sqrt(-1)"),
        ("residuals: [sin(rate - 1) / (rate - 1), log(-rate)]", "in residual 2, log(-rate) is log(-1)"),
        ("minimize: rate\nconstraints: [c: log(-rate) <= 1]", "in the constraint 'c', log(-rate)"),
        ("minimize: rate + sqrt(x[2] - 2)", "in the derivative of the objective by 'x[2]'"),
        ("minimize: exp(1000 * rate)", "is exp(1000)"),
        ("minimize: rate + log(-1)", "a constant part of it is nan"),
    ],
)
def test_a_start_that_fails_names_the_function(load, text, cause):
    with pytest.raises(nlp.ProblemError, match=f"cannot be evaluated at the start: .*{re.escape(cause)}"):
        nlp.solve(load(HEAD + text))


@pytest.mark.parametrize(
    ("start", "cause"),
    [
        ([1, 2], "has 2 values, but 'p' has 3"),
        ({"rat": 1}, "Did you mean 'rate'?"),
        ({"X": 1}, "Did you mean 'x'?"),
        ({"x": [1, 2, 3]}, "has 3 values, but needs 2"),
        ({"rate": np.nan}, "'rate' is nan"),
        ({"rate": "1"}, "must be numbers"),
        ([1, None, 2], "must be numbers"),
        ([1j, 1, 1], "must be numbers"),
    ],
)
def test_a_bad_start(load, start, cause):
    with pytest.raises(nlp.ProblemError, match=re.escape(cause)):
        nlp.solve(load(BASE), start=start)

"""What formulas mean, and how a faulty one is refused."""

import math
import re

import pytest
from pytest import approx

import nlp_framework as nlp


def value(formula, parameters=None, **content):
    problem = nlp.Problem.from_dict({"parameters": parameters or {"x": 3}, "minimize": formula, **content})
    return problem.objective(problem.start)


MEANINGS = {
    "1 + 2 * x": 7,
    "(1 + 2) * x": 9,
    "10 - x - 2": 5,
    "36 / x / 2": 6,
    "36 / x * 2": 24,
    "2 * 7 % x": 2,
    "1 + 7 % x": 2,
    "-7 % x": 2,
    "7 % -x": -2,
    "7.5 % x": 1.5,
    "-x^2": -9,
    "-x**2": -9,
    "(-x)^2": 9,
    "2^x^2": 512,
    "2**x**2": 512,
    "2^-x": 0.125,
    "2^-x * 4": 0.5,
    "2 * x^2": 18,
    "x^0": 1,
    "x^17": 3**17,
    "(x + 1)^-0.5": 0.5,
    "--x": 3,
    "+x - -x": 6,
    "x * -2": -6,
    "x * (1e2 + 1E+1 + 1. + .5 + 25e-2)": 335.25,
    "x\n  +\t1": 4,
    "x × 4 ÷ 2 − 1 · 2": 4,
    "1 < x": 1,
    "x < 3": 0,
    "x <= 3": 1,
    "x > 3": 0,
    "x ≥ 3": 1,
    "x == 3": 1,
    "x != 3": 0,
    "1 < x < 2": 0,
    "4 > x > 2": 1,
    "x + 1 > 2 * 2": 0,
    "x > 1 or x > 5 and x > 6": 1,
    "(x > 1 or x > 5) and x > 6": 0,
    "not x > 5 and x > 6": 0,
    "not x": 0,
    "x and 2": 1,
    "where(x - 3, 1, 2)": 2,
    "where(x > 1, where(x > 5, 1, 2), 3)": 2,
    "min(x, 5, 2) + max(x, 1)": 5,
    "sign(x) + 10 * sign(-x) + 100 * sign(x - 3)": -9,
    "sum(i * x for i in 1..4)": 30,
    "sum(i for i in -2..2 + 1)": 3,
    "sum(x for i in 2..1) + prod(x for i in 2..1)": 1,
    "prod(x + i for i in 0..2)": 60,
    "max(i * (x + 1 - i) for i in 1..4)": 4,
    "sum(10 * i + j for i in 1..3 for j in i..3 if j != 2)": 11 + 13 + 23 + 33,
    "sum(i for i in 1..6 if i % 2 == 0 and not i == 4)": 8,
    "sum(sum(i * j for j in 1..2) for i in 1..3)": 18,
    "sum(i * sum(j for j in 1..2) for i in 1..3)": 18,
    "sum(sum(sum(i for k in 1..2) for j in 1..2) for i in 1..3)": 24,
    "sum(sum(j for j in 1..i) for i in 1..3)": 10,
    "sum(i for i in 1..2) + sum(i for i in 1..3)": 9,
    "min(x, inf)": 3,
}


@pytest.mark.parametrize("formula", MEANINGS)
def test_meaning_with_a_parameter_and_with_a_constant(formula):
    assert value(formula) == MEANINGS[formula]
    assert value(formula, {"unused": 0}, constants={"x": 3}) == MEANINGS[formula]


def test_pi_and_the_logarithms():
    assert value("pi") == value("π") == math.pi
    assert value("pi", constants={"pi": 3}) == 3
    assert value("ln(x)") == value("log(x)") == approx(math.log(3), rel=1e-15)
    assert value("atan2(x, -1)") == approx(math.atan2(3, -1), rel=1e-15)


@pytest.mark.parametrize(
    "name", ["lambda", "e", "gamma", "E1", "_a", "None", "import", "exp", "sum", "β", "Größe", "温度", "तापमान", "a.b"]
)
def test_ordinary_names(name):
    assert value(f"2 * {name} + exp(0)", {name: 4}) == 9


def test_letters_that_look_the_same_are_the_same():
    assert value("\u03bc + e\u0301", {"\u00b5": 1, "\u00e9": 2}) == 3
    assert value("\u00b5 + \u00e9", {"\u03bc": 1, "e\u0301": 2}) == 3


def test_backticks_quote_any_column():
    data = {"Signal [mV]": [1, 2], "Time (s)": [3, 5], "for": [1, 1], "a ~ b": [0, 1]}
    model = "`Signal [mV]` ~ a * `Time (s)` + `for` + `a ~ b`"
    problem = nlp.Problem.from_dict({"parameters": {"a": 2}, "model": model, "data": data})
    assert problem.residuals([2]).tolist() == [6, 10]


def test_vectors_in_reductions_and_guarded_indices():
    x = {"x": [2, 3, 5]}
    assert value("sum(x) + 100 * prod(x) + max(x) - min(x, 1)", x) == 3014
    assert value("sum(where(i > 1, x[i-1], 0) for i in 1..3)", x) == 5
    assert value("sum(x[i] for i in 1..3 if i > 1 and c[i-1] > 0)", x, constants={"c": [0, 1]}) == 5
    assert value("x[c[1]]", x, constants={"c": [3]}) == 5


FAULTS = {
    "": "the formula ends",
    "a +": "the formula ends",
    "(a": "expected an operator or ')'",
    "a)": "at character 2, but found ')'",
    "2a": "A product needs *",
    "a(2)": "A product needs *",
    "a = 1": "Write ==",
    "a => 1": "Write >=",
    "a²": "Write a power with ^",
    "a if a > 0 else 1": "Write where(",
    "a $ 2": "found '$'",
    "`a": "found '`'",
    "exp": "'exp' is a function",
    "Exp(a)": "Did you mean 'exp'?",
    "sqr(a)": "Did you mean 'sqrt'?",
    "log(a, 2)": "takes 1 argument, not 2",
    "where(a, 1)": "takes 3 arguments, not 2",
    "v": "needs an index",
    "v[0]": "v[0] is out of range: indices run from 1 to 2",
    "v[3]": "v[3] is out of range",
    "v[1.5]": "whole number, not 1.5",
    "v[0/0]": "whole number",
    "v[a]": "cannot depend on parameters",
    "v[1, 1]": "does not take 2 indices",
    "a[1]": "does not take 1 index",
    "a for i in 1..2": "'for' needs sum",
    "sum(a for i in 1:2)": "expected '..'",
    "sum(a for i in 1..a)": "cannot depend on parameters",
    "sum(a for i in 1..2 if a > 0)": "use where()",
    "sum(a for i in 1..2 for i in 1..2)": "already in use",
    "sum(a for i in 1..2) + i": "unknown name 'i'",
    "min(a for i in 2..1)": "empty range",
}


@pytest.mark.parametrize("formula", FAULTS)
def test_faults(formula):
    with pytest.raises(nlp.ProblemError, match=f"^minimize: .*{re.escape(FAULTS[formula])}"):
        value(formula, {"a": 1, "v": [1, 2]})


@pytest.mark.parametrize(
    "formula",
    ["open({!r}, 'w')", "__import__('pathlib').Path({!r}).touch()", "eval(`open({!r}, 'w')`)", "x.__class__", "{{x}}"],
)
def test_nothing_is_executed(formula, tmp_path):
    with pytest.raises(nlp.ProblemError):
        value(formula.format(str(tmp_path / "made")))
    assert not list(tmp_path.iterdir())

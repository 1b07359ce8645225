"""A long loop means what it does unrolled."""

import numpy as np
import pytest
from loop_kit import both, close, probe, read, same_functions, same_problem
from random_loops import Writer

import nlp_framework as nlp
from nlp_framework.expressions import roller

N = 40


def content(**entries):
    parameters = {"x": {"size": "n", "start": "1 + sin(i) / 2"}, "s": 0.7}
    objective = {} if "residuals" in entries else {"minimize": "s^2"}
    return {"constants": {"n": N}, "parameters": parameters, **objective, **entries}


def rolled_rows(problem):
    return sum(piece.rows for piece in problem._formulas.pieces if piece.over_rows) if problem._is_looped else 0


@pytest.mark.parametrize("first", range(0, 100, 10))
def test_random_files(first):
    rolled = 0
    for seed in range(first, first + 10):
        looped, plain = both(Writer(seed).content(), 2 if seed % 2 else 8)
        if isinstance(plain, str):
            assert looped == plain
        else:
            same_problem(looped, plain, np.random.default_rng(seed))
            rolled += looped._is_looped
    assert rolled >= 3


@pytest.mark.parametrize("catalog", ["hs", "mgh", "more-wild", "sparse"])
def test_the_catalogs(catalog):
    names = [name for name in nlp.problems() if name.startswith(f"{catalog}/")]
    pairs = [both(name) for name in names]
    for looped, plain in pairs:
        same_problem(looped, plain, np.random.default_rng(0))
    assert sum(looped._is_looped for looped, _ in pairs) >= 10
    assert [nlp.load(name)._is_looped for name in names] == [catalog == "sparse"] * len(names)


def test_slices_join_up(monkeypatch):
    monkeypatch.setattr(roller, "SLICE", 50)
    for name in ("sparse/poisson", "sparse/broyden-banded", "sparse/pose-graph"):
        same_problem(*both(name, 16), np.random.default_rng(0))


ROLLED = {
    "a leaf twice": {"minimize": "sum(x[i] * x[n + 1 - i] * x[i % 7 + 1] * x[3] for i in 1..n - 1)"},
    "a sum times a parameter": {"minimize": "-s * (2 + sum(exp(x[i]) for i in 1..n)) / 3"},
    "nested sums": {"minimize": "sum(x[i] * sum(sin(x[j] * i) for j in 1..n) for i in 1..n)"},
    "long sums in rows": {"constraints": ["i * sum(x[j]^2 for j in 1..i) <= s for i in 1..n"]},
    "long sums in residuals": {"residuals": ["sum(cos(i * x[j]) for j in 1..n) - i for i in 1..n"]},
    "a function of an inner sum": {"minimize": "sum(sum(x[j] * sin(i * j) for j in 1..30)^2 for i in 1..n)"},
    "stages of one name": {
        "define": {"k[1, i]": "sin(x[i]) for i in 1..n", "k[2, i]": "sin(x[i] + k[1, i]) for i in 1..n"},
        "residuals": ["k[1, i] + k[2, i] for i in 1..n"],
    },
    "keys with gaps": {"define": {"w[i^2]": "x[i]^3 for i in 1..n"}, "residuals": ["w[(n - i)^2] for i in 0..n - 1"]},
    "a dense Jacobian beside a loop": {
        "define": {"r[0]": "s", "r[i]": "sin(r[i - 1]) + x[i % n + 1] for i in 1..300"},
        "residuals": ["r[i] for i in 1..300", "x[i]^2 - 1 for i in 1..n"],
    },
}


@pytest.mark.parametrize("case", ROLLED)
def test_forms_that_are_not_unrolled(case):
    looped, plain = both(content(**ROLLED[case]), 16)
    same_problem(looped, plain, np.random.default_rng(0))
    assert rolled_rows(looped) >= N - 8
    assert looped._formulas.by_jacobian == (looped.least_squares and "dense" not in case)


@pytest.mark.parametrize(
    "entries",
    [
        {"minimize": "log(sum(exp(x[i]) for i in 1..n))"},
        {"minimize": "sum(x) * sum(x[i]^2 for i in 1..n)"},
        {"minimize": "sum(x[i]^2 for i in 1..n) / s"},
        {"residuals": ["x[i] - sum(x[j]^2 for j in 1..n) for i in 1..n"]},
        {"define": {"r[1]": "s", "r[i]": "r[i - 1] * x[i] for i in 2..n"}, "minimize": "sum(r[i] for i in 1..n)"},
    ],
    ids=range(5),
)
def test_forms_that_are_unrolled(entries):
    looped, plain = both(content(**entries), 16)
    same_problem(looped, plain, np.random.default_rng(0))
    assert not looped._is_looped


def test_each_row_has_its_own_kind():
    rows = ["x[i]^(i % 3) * (i % 5) + (i % 2) * s <= 9 for i in 1..n", "x[i] + x[n + 1 - i] - x[7] >= 0 for i in 1..n"]
    looped, plain = both(content(constraints=rows))
    same_problem(looped, plain, np.random.default_rng(0))
    assert looped.shape.linear and looped.shape.nonlinear and len(looped._written) > len(looped.constraint_names)


def test_names_that_repeat():
    rows = [{"x": "-s <= x[i] <= s for i in 1..n"}, "x[i] <= s for i in 1..n", "x[i] <= s for i in n..2 * n if i <= n"]
    looped, plain = both(content(constraints=rows))
    assert looped.constraint_names == plain.constraint_names
    assert looped.constraint_names[:2] == ("x[1] #2", "x[1] #3")
    assert looped.constraint_names[-1] == "x[i] <= s (i = 40) #2"


@pytest.mark.parametrize(
    ("entries", "message"),
    [
        ({"minimize": "sum(x[2 * i] for i in 1..n)"}, "x[42] is out of range"),
        ({"minimize": "sum(where(i < 30, x[i], y) for i in 1..n)"}, "unknown name 'y'"),
        ({"minimize": "sum(x[i] for i in 1..n if x[i] > 0)"}, "the condition of a loop"),
        ({"minimize": "sum(sum(x[i] for i in 1..2) for i in 1..n)"}, "already in use"),
        ({"minimize": "sum(min(x[j] for j in i..30) for i in 1..n)"}, "min() of an empty range"),
        ({"minimize": "sum(x[j] for i in 1..n for j in 1..i / 2)"}, "must be a whole number, not 0.5"),
        ({"define": {"w[i]": "x[i + 1] for i in 1..n"}}, "x[41] is out of range"),
        ({"define": {"w[i % 30]": "x[i] for i in 1..n"}}, "w[1] is defined twice"),
        ({"define": {"w[i]": "x[i] for i in 1..n", "w[7]": 0}}, "w[7] is defined twice"),
        ({"define": {"w[7]": 0, "w[i]": "x[i] for i in 1..n"}}, "w[7] is defined twice"),
        ({"define": {"w[i]": "where(i == 3, w[9], x[i]) for i in 1..n"}}, "w[9] is not defined"),
        ({"define": {"w[i]": "x[i] * z for i in 1..n", "z": 1}}, "unknown name 'z'"),
        ({"constraints": ["x[i] / (i - 20) <= s for i in 1..n"]}, "a coefficient of the constraint is not finite"),
        ({"constraints": ["x[i] <= log(20 - i) for i in 1..n"]}, "no finite value can meet"),
        ({"constraints": ["x[i] <= sqrt(20 - i) for i in 1..n"]}, "is not a number"),
        ({"constraints": ["x[i] for i in 1..n"]}, "needs <=, >= or =="),
        ({"constraints": [{"c": "x[i] <= s for i in 1..n"}, {"c[30]": "s >= 0"}]}, "'c[30]' is already in use"),
    ],
    ids=range(17),
)
def test_faults_have_the_same_words(entries, message):
    looped, plain = both(content(**entries), 16)
    assert looped == plain and message in looped


@pytest.mark.parametrize(
    ("term", "start"),
    [
        ("sin(i * x[i]) / x[i]", 0),
        ("(1 - exp(-i * s * x[i])) / x[i]", "where(i % 3, 0, 0.5)"),
        ("log(1 + exp(1000 * x[i]))", "sin(i)"),
        ("exp(i * x[i]) / (1 + exp(i * x[i]))", 30),
        ("x[i]^2 * log(x[i])", "i % 2"),
        ("where(x[i] > 0, log(x[i]), x[i])", "sin(i)"),
        ("(i % 2) * sqrt(x[i])", "2 * (i % 2) - 1"),
    ],
)
def test_plain_values_where_arithmetic_has_none(term, start):
    parameters = {"x": {"size": "n", "start": start}, "s": 0.7}
    looped, plain = both(content(residuals=[f"{term} for i in 1..n"], parameters=parameters), 16)
    assert rolled_rows(looped) == N
    for function in ("residuals", "jacobian"):
        expected = getattr(plain, function)(plain.start)
        assert np.isfinite(expected).all()
        close(getattr(looped, function)(plain.start), expected, 1e-4)


def test_the_slope_by_a_fixed_parameter_may_be_infinite():
    parameters = {"x": {"size": "n", "start": "i % 4", "fixed": [i % 4 == 0 for i in range(1, N + 1)]}, "s": 1}
    looped, plain = both(content(minimize="sum(s * sqrt(x[i]) for i in 1..n)", parameters=parameters), 16)
    assert rolled_rows(looped) == N
    assert same_functions(probe(looped), probe(plain), plain.start.copy(), np.random.default_rng(0))


@pytest.mark.parametrize(
    ("entries", "cause"),
    [
        ({"minimize": "sum(log(x[i] - 0.55) for i in 1..n)"}, "in the objective, log(x[5] - 0.55) is"),
        ({"residuals": ["s", "1 / (i - 30 + 0 * x[i]) + x[i] for i in 1..n"]}, "in residual 31, a constant part"),
        ({"constraints": [{"c": "sqrt(x[i] - 0.55) <= 1 for i in 1..n"}]}, "in the constraint 'c[5]'"),
        (
            {"minimize": "sum(sqrt(s - 0.7 + (i - 30)^2) * x[i] for i in 1..n)"},
            "the derivative of the objective by 's'",
        ),
    ],
    ids=range(4),
)
def test_why_the_start_is_undefined(entries, cause):
    looped, plain = both(content(**entries), 16)
    assert looped._explain_undefined(plain.start) == plain._explain_undefined(plain.start)
    assert looped._is_looped and cause in looped._explain_undefined(plain.start)


KINKED = {
    "minimize": "sum(abs(x[i] - x[i + 1]) + max(x[i], s)^2 + where(x[i] > 1, x[i], 1) * s for i in 1..n - 1) + abs(s)",
    "constraints": ["sign(x[i] - 2) * x[i + 1] + min(x[i], 2 * x[i + 1]) <= 5 for i in 1..n - 1"],
}


def test_kinks_are_rounded_off_as_they_are_unrolled():
    problems, rng = both(content(**KINKED), 16), np.random.default_rng(0)
    ours, theirs = map(probe, problems)
    start, sizes = problems[0].start.copy(), np.ones(N + 1)
    x = start + 0.3 * rng.normal(size=N + 1)
    before = ours.values(x), ours.derivatives(x)[1].indices
    for share in (0.5, 0.01, 0):
        for evaluator in (ours, theirs):
            evaluator.smooth(x, start, sizes, share)
        assert same_functions(ours, theirs, x, rng)
        assert (ours.values(x) == before[0]).all() == (share == 0)
        assert (ours.derivatives(x)[1].indices == before[1]).all()


@pytest.mark.parametrize("active", [False, True])
@pytest.mark.parametrize("kind", ["minimize", "residuals"])
def test_the_same_switches_are_held(kind, active):
    entries = (
        KINKED if kind == "minimize" else {"residuals": [KINKED["minimize"]], "constraints": KINKED["constraints"]}
    )
    problems, sizes = both(content(**entries), 16), np.ones(N + 1)
    x = problems[0].start.copy()
    assert probe(problems[0]).holding(x, sizes, 1e-7) is None
    x[4], x[10], x[20] = x[5] + 1e-9, x[N] + 2e-9, 2 + 3e-9
    ours, theirs = (probe(problem).holding(x, sizes, 1e-7, active) for problem in problems)
    assert len(ours.values(x)) == N + 2 + active
    assert same_functions(ours, theirs, x, np.random.default_rng(0), kind == "residuals")


def test_a_minimum_at_many_kinks():
    problem = read(content(minimize="sum(abs(x[i] - i / n) + (x[i] - s)^2 / 9 for i in 1..n) + (s - 1)^2"), 16)
    result = nlp.solve(problem)
    assert problem._is_looped and result.success
    assert result.x[:N] == pytest.approx(np.arange(1, N + 1) / N, abs=1e-6)

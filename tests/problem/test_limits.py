"""Past each limit comes a refusal that names it. Real sizes lie below them."""

from unittest import mock

import numpy as np
import pytest
from pytest import approx
from scipy import sparse
from scipy.optimize import LinearConstraint

import nlp_framework as nlp
from nlp_framework import limits
from nlp_framework.expressions.frame import Frame
from nlp_framework.problem import builder


def build(minimize="x[1]", size=2, **more):
    objective = {} if "residuals" in more else {"minimize": minimize}
    return nlp.Problem.from_dict({"parameters": {"x": {"size": size, "start": 1}}, **objective, **more})


@pytest.fixture
def unrolled(monkeypatch):
    """No loop counts as long."""
    monkeypatch.setattr(builder, "LONG_LOOP", 10**15)
    monkeypatch.setattr(builder, "LONG_LOOP_OF_FEW", 10**15)


NESTING = {
    "brackets": lambda k: "(" * k + "x[1]" + ")" * k,
    "calls": lambda k: "abs(" * k + "x[1]" + ")" * k,
    "signs": lambda k: "-+" * (k // 2) + "x[1]^2",
    "powers": lambda k: "1^" * k + "x[1]",
    "not": lambda k: "not " * k + "x[1]",
    "indices": lambda k: "c[" * k + "1" + "]" * k,
    "Horner": lambda k: "0 + x[1] * (" * k + "1" + ")" * k,
    "where": lambda k: "where(x[1] < 0, 0, " * k + "1" + ")" * k,
    "loops": lambda k: "sum(1" + "".join(f" for i{j} in 1..1" for j in range(k)) + ")",
    "sums": lambda k: "sum(" * (k // 10) + "1" + "".join(f" for i{j} in 1..1" + ")" * (j % 10 == 9) for j in range(k)),
}


@pytest.mark.parametrize("kind", NESTING)
def test_depth(kind):
    assert build(NESTING[kind](120), constants={"c": [1]}).objective([1, 1]) == 1
    for depth in (limits.EXPRESSION_DEPTH + 10, 10_000):
        with pytest.raises(nlp.ProblemError, match="deeper than the limit of 200 levels"):
            build(NESTING[kind](depth), constants={"c": [1]})


def test_a_long_chain_of_definitions_needs_no_depth():
    problem = build("t[50000]", define={"t[0]": "x[1]", "t[i]": "t[i-1] + x[2] for i in 1..50000"})
    assert problem.gradient([1, 1]).tolist() == [1, 50_000]


@pytest.mark.parametrize(
    ("content", "limit"),
    [
        ({"minimize": "1+" * limits.EXPRESSION_LENGTH + "1"}, "1,000,000 characters"),
        ({"minimize": "sum(x[1] for i in 1..1e12)"}, "10,000,000 passes"),
        ({"minimize": "sum(sum(i for j in 1..1e5) for i in 1..1e5)"}, "10,000,000 passes"),
        ({"minimize": "sum(1 for i in 1..1e4 for j in 1..1e4 if j < 0)"}, "10,000,000 passes"),
        ({"minimize": "max(x[1] for i in 1..1e12)"}, "7,000,000 steps"),
        ({"minimize": f"sum(x[1]{' + 1' * 5000} for i in 1..1e6)"}, "4,000,000,000 steps"),
        ({"residuals": ["sum(x[i + j] for j in 0..15) for i in 1..3.5e6"], "size": 4e6}, "50,000,000 nonzeros"),
        ({"size": limits.PARAMETERS + 1}, "4,000,000"),
        ({"minimize": "a" * 1001}, "1,000 characters"),
        ({"size": 1e300}, "4,000,000"),
    ],
    ids=range(10),
)
def test_the_stated_limits(content, limit):
    with pytest.raises(nlp.ProblemError, match=f"the limit of {limit}"):
        build(**content)


@pytest.mark.parametrize(
    "content",
    [
        {"minimize": "sum(1 for i in 1..1e3 for j in 1..1e3 if j < 0)"},
        {"minimize": "sum(1 for i in 1..4e4 for j in 1..0)"},
        {"minimize": "sum(sum(x, i) for i in 1..1000)", "size": 1000},
        {"residuals": ["1+" * 5000 + "1"] * 10},
        {"residuals": ["x[1] for i in 1..200 for j in 1..200"]},
        {"define": {"t[i, j]": "1 for i in 1..200 for j in 1..200"}},
        {"constraints": ["x[1] <= i for i in 1..5000"]},
        {"constraints": ["sum(x) <= i for i in 1..100"], "size": 1000},
        {"constraints": [" <= ".join(["x[1]", "x[2]"] * 1000)]},
        {"constants": {"c": [[[0.0] * 1000] * 1000] * 1000}},
        {"starts": [{}] * 5000},
        {"parameters": {f"x{k}": {"size": 50, "start": 1} for k in range(1000)}},
        {"parameters": {"x" * 100_000: {"size": 99, "start": 1}}},
        {"constraints": [{"c" * 100_000: "x[1] <= i for i in 1..100"}]},
        {"define": {"t[" + "1+" * 20_000 + "1]": 1}},
    ],
    ids=range(15),
)
def test_every_kind_of_work_counts(content, monkeypatch, unrolled):
    monkeypatch.setattr(limits, "LOOP_STEPS", 100_000)
    with pytest.raises(nlp.ProblemError, match="the limit of 100,000 steps"):
        build(**content)


@pytest.mark.parametrize(
    ("content", "limit"),
    [
        ({"minimize": "sum(1 for i in 1..1e5 if i < 0)"}, "ROW_STEPS"),
        ({"minimize": "sum(sum(x[j] for j in 1..10 if i < 0) for i in 1..5000)"}, "ROW_STEPS"),
        ({"parameters": {"x": {"size": 5000, "start": "i" + " + 1" * 20}}}, "ROW_STEPS"),
        ({"parameters": {"x" * 1000: {"size": 100, "start": 1}}}, "ROW_STEPS"),
        ({"constraints": [{"c" * 1000: "x[1] <= i for i in 1..1000"}]}, "ROW_STEPS"),
        ({"residuals": ["x[1] * i for i in 1..300 for j in 1..200"]}, "NONZEROS"),
        ({"define": {"t[i, j]": "i for i in 1..400 for j in 1..400"}}, "NONZEROS"),
        ({"constraints": ["sum(x[j] for j in 1..i) <= 1 for i in 1..1000"], "size": 1000}, "NONZEROS"),
        ({"define": {"s": "sum(x)"}, "residuals": ["s"] * 200, "size": 1000}, "NONZEROS"),
        ({"constants": {"c": np.zeros(200_000)}}, "NONZEROS"),
        ({"data": {"c": np.zeros(200_000)}, "minimize": "c[1]"}, "NONZEROS"),
        ({"starts": [{}] * 200, "size": 1000}, "NONZEROS"),
    ],
    ids=range(12),
)
def test_every_kind_of_work_on_arrays_counts(content, limit, monkeypatch):
    monkeypatch.setattr(limits, limit, 100_000)
    with pytest.raises(nlp.ProblemError, match=f"the limit of 100,000 {limit.rpartition('_')[2].lower()}"):
        build(**content)


def test_the_first_rows_of_a_loop_show_that_it_is_too_large(monkeypatch):
    monkeypatch.setattr(limits, "NONZEROS", 1_500_000)
    with (
        mock.patch.object(Frame, "block_of", autospec=True, side_effect=Frame.block_of) as written,
        pytest.raises(nlp.ProblemError, match="1,500,000 nonzeros"),
    ):
        build(size=100, residuals=["sum(x[(i + j) % 100 + 1] for j in 1..3) for i in 1..6e5"])
    assert written.call_count == 1


def test_graph_size_in_values_and_in_derivatives(monkeypatch, unrolled):
    monkeypatch.setattr(limits, "GRAPH_NODES", 10_000)
    with pytest.raises(nlp.ProblemError, match=r"^minimize: .*the limit of 10,000 operations"):
        build("sum(sin(i * x[1]) for i in 1..5000)")
    with pytest.raises(nlp.ProblemError, match=r"^parameters.x\d+: .*the limit of 10,000 operations"):
        build(parameters={f"x{k}": [0.0] * 50 for k in range(400)})
    problem = build("sum(sin(i * x[1]) for i in 1..2000)")
    with pytest.raises(nlp.ProblemError, match=r"derivatives cannot be compiled: .*10,000 operations"):
        nlp.solve(problem)


def test_a_jacobian_that_a_shared_sum_fills(monkeypatch):
    monkeypatch.setattr(limits, "DERIVATIVE_STEPS", 100_000)
    problem = build(size=300, residuals=["sum(x[j] for j in 1..300) - i for i in 1..300"])
    with pytest.raises(nlp.ProblemError, match=r"derivatives cannot be compiled: .*100,000 steps"):
        nlp.solve(problem, "levmar")
    assert nlp.solve(problem, "conjugate-gradient").x.sum() == approx(150.5)


def test_dense_methods_refuse_many_parameters():
    n = limits.DENSE_PARAMETERS + 1
    problem = build(size=n, residuals=[f"x[i] - 2 for i in 1..{n}"])
    dense = ["gauss-newton", "hartley", "dls", "mdls", "trust-region", "newton", "newton-ridge"]
    for solver in [*dense, "quasi-newton", "dogleg", "sqp", "sqp-watchdog"]:
        with pytest.raises(nlp.UnsupportedProblem, match=r"limit of 5,000 parameters.*interior-point and l-bfgs"):
            nlp.solve(problem, solver)
    assert nlp.solve(problem).x == approx(np.full(n, 2))


def test_a_sparse_matrix_too_large_to_be_dense():
    constraint = LinearConstraint(sparse.eye_array(100_000), 0, 1)
    problem = nlp.Problem.from_functions(np.zeros(100_000), objective=np.sum, constraints=constraint)
    with pytest.raises(nlp.UnsupportedProblem, match="50,000,000 entries"):
        _ = problem.linear_matrix


def test_a_written_out_sum_of_ten_thousand_terms():
    problem = build(" + ".join(f"(x[{i}] - {i})^2" for i in range(1, 10_001)), 10_000)
    assert nlp.solve(problem).x == approx(np.arange(1, 10_001))


def test_extended_rosenbrock_with_a_hundred_thousand_parameters():
    problem = nlp.load("mgh/extended-rosenbrock", n=100_000)
    assert problem.objective(problem.start) == approx(50_000 * 24.2)


def test_the_fault_is_found_among_many_functions_that_share_a_sum():
    residuals = ["s - i for i in 1..10000", "log(-s)"]
    problem = build(size=10_000, define={"s": "sum(x[j]^2 for j in 1..10000)"}, residuals=residuals)
    with pytest.raises(nlp.ProblemError, match="in residual 10001"):
        nlp.solve(problem)

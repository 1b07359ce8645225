"""Large problems: what is kept of them, how well they sum, and their Hessians."""

import math
import pickle
import signal
from fractions import Fraction

import numpy as np
import pytest
from loop_kit import close, probe
from pytest import approx

import nlp_framework as nlp
from nlp_framework import limits
from nlp_framework.problem import builder


def build(size, start="sin(i)", **entries):
    return nlp.Problem.from_dict(
        {"constants": {"n": size}, "parameters": {"x": {"size": "n", "start": start}}} | entries
    )


@pytest.mark.parametrize("name", [name for name in nlp.problems() if name.startswith("sparse/")])
def test_the_graphs_of_the_catalog_do_not_grow_with_it(name):
    n = nlp.load(name).to_dict()["constants"]["n"]
    small, large = (nlp.load(name, n=k * n) for k in (2, 6))
    sizes = [sum(piece.graph.size for piece in problem._formulas.pieces) for problem in (small, large)]
    assert sizes[1] <= 1.2 * sizes[0]
    assert large.shape.sparse_jacobian and large.shape.sparse_hessian


@pytest.mark.parametrize(("size", "least"), [(100, builder.LONG_LOOP), (99, builder.LONG_LOOP_OF_FEW)])
def test_which_loops_are_long(size, least):
    problems = [build(size, residuals=[f"x[i % n + 1]^2 - i for i in 1..{count}"]) for count in (least - 1, least)]
    assert [problem._is_looped for problem in problems] == [False, True]


def test_names_are_written_when_they_are_read():
    problem = nlp.load("sparse/chain", n=50_000)
    assert problem.n == 100_002 and problem.shape.linear == 50_000 and np.isfinite(problem.objective(problem.start))
    assert not {"parameters", "names", "constraints"} & vars(problem._naming).keys()
    assert type(problem.names) is tuple and problem.names[50_000:50_002] == ("y[50001]", "slope[1]")
    assert type(problem.constraint_names) is tuple and problem.constraint_names[-2:] == ("rise[50000]", "length")


def test_a_looped_problem_pickles():
    problem = nlp.load("sparse/rocket")
    again = pickle.loads(pickle.dumps(problem))
    assert (again.constraints(problem.start) == problem.constraints(problem.start)).all()


def test_long_lists_and_formulas_in_i():
    rng, n = np.random.default_rng(0), 300
    ends, weights = rng.integers(1, n + 1, (500, 2)), rng.random(500)
    x = {"size": n, "start": "first", "lower": "-1 - i % 7", "upper": [9] * n, "fixed": [k == 5 for k in range(n)]}
    problem = nlp.Problem.from_dict(
        {
            "constants": {"ends": ends.tolist(), "first": np.linspace(0, 1, n)},
            "data": {"weight": weights},
            "parameters": {"x": x},
            "minimize": "sum(weight[e] * (x[ends[e, 1]] - x[ends[e, 2]])^2 for e in 1..500) + sum(first) + ends[2, 1]",
            "starts": [{"x": "i / 1000", "x[2]": 5}],
        }
    )
    start = np.linspace(0, 1, n)
    assert problem._is_looped and problem.held == (5,) and (problem.start == start).all()
    assert problem.lower[[0, 5, 6]].tolist() == [-2, start[5], -1] and problem.starts[1][:3].tolist() == [
        0.001,
        5,
        0.003,
    ]
    expected = weights @ np.diff(start[ends - 1]).ravel() ** 2 + start.sum() + ends[1, 0]
    assert problem.objective(start) == approx(expected, rel=1e-13)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"start": "1 / (i - 150)"}, r"the start of 'x\[150\]' must be finite"),
        ({"start": "sqrt(150 - i)"}, "not a number for i = 151"),
        ({"start": "c[i]"}, r"c\[3\] is out of range"),
        ({"start": [0.0] * 199 + [True]}, r"start\[200\]: expected a number"),
        ({"lower": "i", "upper": 170}, r"'x\[171\]' has the lower bound 171 and the upper bound 170"),
        ({"lower": "i - 120", "fixed": True}, r"'x\[121\]' is fixed at 0, outside its bounds"),
        ({"max_step": "199 - i"}, "max_step must be positive"),
    ],
    ids=range(7),
)
def test_faults_in_a_long_vector(fields, message):
    content = {"constants": {"c": [1, 2]}, "parameters": {"x": {"size": 200, "start": 0} | fields}, "minimize": "x[1]"}
    with pytest.raises(nlp.ProblemError, match=message):
        nlp.Problem.from_dict(content)


def test_sums_are_rounded_once():
    n = 200_000
    problem = build(n, "0.1 + i % 3", minimize="sum(x)", constraints=["sum(x[i]^2 for i in 1..n) <= 1"])
    x = problem.start
    assert problem.objective(x) == approx(math.fsum(x), rel=3e-16)
    assert problem.constraints(x)[0] == approx(math.fsum(x * x), rel=3e-16)
    assert build(n, residuals=["x[i] for i in 1..n"]).objective(x) == approx(math.fsum(x * x), rel=3e-16)


def test_the_noise_bounds_the_error():
    term = "(x[i] + 1e6) * x[i] - 1e6 * x[i]"
    problem = build(300, minimize=f"sum({term} for i in 1..n)", constraints=[f"{term} <= 2 for i in 1..n"])
    x, evaluator = problem.start.copy(), probe(problem)
    squares = [Fraction(value) ** 2 for value in x]
    errors = np.array(
        [float(abs(Fraction(a) - b)) for a, b in zip(evaluator.values(x), [sum(squares), *squares], strict=True)]
    )
    noise = evaluator.noise(x)
    assert (errors <= noise).all() and (noise[1:] < 1e-9).all() and errors.max() > 1e-11


@pytest.mark.parametrize("more", ["", " + sum(x[i]^4 for i in 1..n)"])
def test_a_dense_hessian_has_products_and_no_pattern(more):
    n = limits.DENSE_PARAMETERS + 1
    problem = build(n, minimize=f"sum(x)^2{more}")
    x, direction, none = problem.start.copy(), np.cos(np.arange(n)), np.zeros(0)
    evaluator = probe(problem)
    assert problem._is_looped == bool(more) and not problem.shape.sparse_hessian
    assert evaluator.hessian(x, 3, none) is None
    close(evaluator.product(x, 3, none, direction), 3 * (2 * direction.sum() + bool(more) * 12 * x**2 * direction))


def test_a_hessian_past_the_limit_on_nonzeros_is_not_written(monkeypatch):
    content = {"minimize": "sum(sum(x[i + j] for j in 0..9)^4 for i in 1..n - 9)"}
    expected = build(200, **content)
    monkeypatch.setattr(limits, "NONZEROS", 5000)
    problem = build(200, **content)
    assert expected.shape.sparse_hessian and not problem.shape.sparse_hessian
    close(problem.hessian(problem.start), expected.hessian(problem.start))


def test_products_for_a_model():
    data = {"t": np.linspace(0, 1, 300), "y": np.linspace(2, 1, 300)}
    content = {"parameters": {"a": 1.0, "k": 0.3}, "model": "y ~ a * exp(-k * t)", "data": data}
    problem = nlp.Problem.from_dict(content | {"constraints": ["a^2 * k <= 1"]})
    x, direction = problem.start.copy(), np.array([0.3, -2.0])
    expected = 0.5 * problem.hessian(x) - 3 * np.array([[0.6, 2], [2, 0]])
    close(probe(problem).product(x, 0.5, np.array([3.0]), direction), expected @ direction)


def test_a_load_can_be_interrupted():
    before = signal.signal(signal.SIGVTALRM, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            signal.setitimer(signal.ITIMER_VIRTUAL, 0.05)
            build(100, minimize=f"sum(x[1] * (i{' + sin(i)' * 100}) for i in 1..5e6)")
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, before)

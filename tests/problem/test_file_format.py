"""Every key of a problem file, overrides, and the ways in which a problem is copied."""

import copy
import pickle
from math import inf

import numpy as np
import pytest
from pytest import approx
from scipy import optimize

import nlp_framework as nlp

DECAY = """\
name: decay
parameters:
  amount: 200                           # a start
  rate: {start: 1e-3, lower: 0}         # also: upper, fixed: true, max_step
model: y ~ amount * exp(-rate * t)      # either side may be an expression: log(y) ~ ...
data: decay.csv                         # relative to this file; or columns inline: {t: [...], y: [...]}
weights: 1 / sd^2                       # optional; multiplies each row's loss
loss: huber(2)                          # optional; a named loss, or an expression in resid, pred and the columns
constraints:
  - amount * rate <= 5
"""
CHAIN = """\
name: chain
constants: {n: 10, floor: [1, 2, 3]}    # numbers or lists; nlp.load(..., n=1000) and --set n=1000 override them
parameters:
  x: {size: n, start: "where(i % 2 == 1, -1.2, 1)"}    # start, lower, upper: a number, a list, or an expression in i
define:
  span: x[n] - x[1]                     # named subexpressions, in order
minimize: sum(100 * (x[i+1] - x[i]^2)^2 + (1 - x[i])^2 for i in 1..n-1)
constraints:
  - -1 <= span <= 4
  - x[i] >= -floor[i] for i in 1..3
  - circle: x[1]^2 + x[2]^2 == 2        # a named constraint
"""
T, Y, SD = np.array([[0, 10, 20, 40, 80, 120], [250, 190, 150, 82, 28, 9], [5, 4, 3, 2, 1, 1.0]])


@pytest.fixture
def load(tmp_path):
    np.savetxt(tmp_path / "decay.csv", np.column_stack([T, Y, SD]), delimiter=",", header="t,y,sd", comments="")

    def write_and_load(text, **constants):
        (tmp_path / "mine.yaml").write_text(text, encoding="utf-8")
        return nlp.load(tmp_path / "mine.yaml", **constants)

    return write_and_load


def test_the_regression_of_the_interface(load):
    def objective(amount, rate):
        r = abs(Y - amount * np.exp(-rate * T))
        return np.where(r <= 2, r**2, 4 * r - 4) @ SD**-2

    problem = load(DECAY)
    assert (problem.name, problem.names, problem.start.tolist()) == ("decay", ("amount", "rate"), [200, 1e-3])
    assert problem.constraint_kinds == {"bounds", "nonlinear"}
    assert problem.objective(problem.start) == approx(objective(200, 1e-3), rel=1e-13)
    fit = nlp.solve(problem)
    best = optimize.minimize_scalar(lambda amount: objective(amount, 5 / amount), (150, 250))
    assert isinstance(fit, nlp.Fit) and fit.success and fit.active == ["amount * rate <= 5"]
    assert fit.x == approx([best.x, 5 / best.x], rel=1e-6)


def test_the_program_of_the_interface(load):
    problem = load(CHAIN)
    assert problem.names == tuple(f"x[{i}]" for i in range(1, 11))
    assert problem.start.tolist() == [-1.2, 1] * 5
    assert problem.lower.tolist() == [-1, -2, -3] + [-inf] * 7
    assert problem.constraint_names == ("-1 <= span <= 4", "circle")
    assert problem.linear_matrix.tolist() == [[-1, *[0] * 8, 1]]
    assert (problem.constraint_lower.tolist(), problem.constraint_upper.tolist()) == ([-1, 2], [4, 2])
    assert problem.objective(problem.start) == approx(optimize.rosen(problem.start), rel=1e-14)
    assert problem.hessian(problem.start) == approx(optimize.rosen_hess(problem.start), rel=1e-13)
    result = nlp.solve(problem, start={"x": 0.5})
    assert result.success and result.x == approx(np.ones(10), abs=1e-7)
    assert list(result.constraints)[1:4] == [f"x[i] >= -floor[i] (i = {i})" for i in (1, 2, 3)]
    assert load(CHAIN, n=1000).n == 1000
    assert load(CHAIN, floor=np.array([4, 5, 6])).lower[:3].tolist() == [-4, -5, -6]


def test_descriptive_keys(load):
    problem = load("description: >\n  Two\n  lines.\nsource: 1970\ntags: [a, 2]\nparameters: {x: 1}\nminimize: x^2")
    assert (problem.name, problem.description, problem.source, problem.tags) == (
        "mine",
        "Two lines.",
        "1970",
        ("a", "2"),
    )
    assert problem.reference is None and problem.warnings == () and problem.constraint_kinds == frozenset()


def test_keys_without_a_value_are_absent(load):
    problem = load("parameters: {x: {start: 1, lower: , fixed: , size: }}\nminimize: x^2\nconstraints:\nreference:\n")
    assert problem.names == ("x",) and not problem.constraint_kinds


def test_every_form_of_a_parameter(load):
    problem = load("""
constants: {n: 2, m: n + 1, c: [4, 5]}
parameters:
  a: pi / 2
  b: {start: 2, fixed: true}
  u: [1, 2 * n]
  v: {size: m, start: 0, lower: -i, upper: [1, .inf, inf], max_step: 0.5}
  w: {size: n, start: c, lower: -Infinity, upper: "where(i == 1, c[i], inf)", fixed: [false, true]}
minimize: a + b + sum(u, v, w)
""")
    assert problem.names == ("a", "b", "u[1]", "u[2]", "v[1]", "v[2]", "v[3]", "w[1]", "w[2]")
    assert problem.start.tolist() == [np.pi / 2, 2, 1, 4, 0, 0, 0, 4, 5]
    assert problem.lower.tolist() == [-inf, 2, -inf, -inf, -1, -2, -3, -inf, 5]
    assert problem.upper.tolist() == [inf, 2, inf, inf, 1, inf, inf, 4, 5]
    assert problem.max_step.tolist() == [inf] * 4 + [0.5] * 3 + [inf] * 2
    with pytest.raises(ValueError, match="read-only"):
        problem.start[0] = 0


def test_a_fixed_parameter_is_held_at_the_start_that_is_given(load):
    problem = load("parameters: {a: {start: 1, fixed: true}, b: 0}\nminimize: (b - a)^2 + a^2")
    assert nlp.solve(problem).x == approx([1, 1])
    assert nlp.solve(problem, start={"a": 3}).x == approx([3, 3])


def test_names_that_old_yaml_takes_for_booleans(load):
    problem = load("constants: {n: 2, on: 1e-3}\nparameters: {no: 1}\nmodel: y ~ no * n * off + on\n"
                   "data: {y: [1, 2], off: [1e0, 2e0]}")  # fmt: skip
    assert problem.residuals([1]) == approx([1.001, 2.001])


def test_residuals_matrices_and_indexed_definitions(load):
    problem = load("""
constants: {A: [[1, 2], [3, 4], [5, 7]], b: [1, 0, 2]}
parameters: {x: [1, -1]}
define:
  t[0]: 0
  t[i]: t[i-1] + x[i] for i in 1..2
  p[i, j]: A[i, j] * x[j] for i in 1..3 for j in 1..2
residuals:
  - sum(p[i, j] for j in 1..2) - b[i] for i in 1..3
  - t[2] - 1
  - i * x[j] for i in 1..2 for j in 1..2 if i != j
""")
    matrix, target = np.array([[1, 2], [3, 4], [5, 7], [1, 1], [0, 1], [2, 0]]), np.array([1, 0, 2, 1, 0, 0])
    assert problem.least_squares and problem.jacobian([1, -1]).tolist() == matrix.tolist()
    assert problem.objective([1, -1]) == np.sum((matrix @ [1, -1] - target) ** 2)
    assert nlp.solve(problem).x == approx(np.linalg.lstsq(matrix, target, rcond=None)[0], rel=1e-10)


def test_maximize_keeps_its_sign(load):
    result = nlp.solve(load("parameters: {x: 0}\nmaximize: 7 - (x - 2)^2"))
    assert result.x == approx([2]) and result.objective == approx(7)


def test_columns_are_lists_outside_a_model(load, tmp_path):
    (tmp_path / "lists.csv").write_text("cost;need\n1,5;10\n2,5;\n4;\n")
    text = "parameters: {x: [1, 1, 1]}\ndata: {file: lists.csv, decimal: ','}\nminimize: "
    problem = load(text + "sum(cost[i] * x[i] for i in 1..3) + sum(need)")
    assert problem.objective([1, 2, 3]) == 28.5
    assert nlp.Problem.from_dict(problem.to_dict()).objective([1, 2, 3]) == 28.5
    (tmp_path / "lists.csv").write_text("cost;need\n1,5;10\n2,5;\n4;3\n")
    with pytest.raises(nlp.DataError, match=r"lists.csv, row 2 \(line 3\), column 'need': the value is missing"):
        load(text + "sum(need) * x[1]")


def test_both_sides_of_a_model_and_definitions_over_columns(load):
    problem = load("parameters: {a: 5, k: 0.1}\ndefine: {z: k * t}\nmodel: log(y) ~ a - z\ndata: decay.csv")
    slope, intercept = np.polyfit(T, np.log(Y), 1)
    assert nlp.solve(problem).x == approx([intercept, -slope], rel=1e-10)


def test_warnings(load):
    assert load("parameters: {a: 1, b: 1}\nminimize: a^2").warnings == ("Nothing depends on 'b'.",)
    (warning,) = load("parameters: {a: 1, sd: 1}\nmodel: y ~ a * t + sd\ndata: decay.csv").warnings
    assert "column 'sd' is hidden" in warning


KNOWN = """
constants: {n: 2}
parameters: {a: 1, x: {size: n, start: i}}
minimize: a^2 + n + sum((x[i] - i)^2 for i in 1..n)
starts:
  - {a: 5}
  - {x: 10 * i}
  - {"x[2]": 7}
reference:
  objective: n
  parameters: {a: 0, x: i}
  standard_errors: {a: 0.5}
  local_minima: [9, 2 * n, {objective: 11, parameters: {a: 3}}]
"""


def test_starts_and_reference(load):
    problem = load(KNOWN)
    assert [start.tolist() for start in problem.starts] == [[1, 1, 2], [5, 1, 2], [1, 10, 20], [1, 1, 7]]
    assert problem.reference == nlp.Reference(2, {"a": 0, "x[1]": 1, "x[2]": 2}, {"a": 0.5}, [9, 4, 11])
    assert load("parameters: {x: 1}\nminimize: x\nreference: {status: unbounded}").reference.status == "unbounded"
    assert load("parameters: {x: 1}\nminimize: x^2\nreference: {parameters: [0]}").reference.parameters == {"x": 0}


def test_an_override_keeps_only_the_reference_values_that_are_formulas(load):
    assert load(KNOWN, n=3).reference == nlp.Reference(3, {"x[1]": 1, "x[2]": 2, "x[3]": 3}, {}, [6])
    assert load(KNOWN, n=2.0).reference == load(KNOWN).reference
    assert (
        load("constants: {c: 1}\nparameters: {x: 1}\nminimize: c*x\nreference: {status: unbounded}", c=0).reference
        is None
    )


def test_constants_follow_the_ones_that_are_overridden(load):
    assert load("constants: {n: 2, m: 2 * n}\nparameters: {x: m}\nminimize: x", n="1 + 2").start == [6]


def sort(*constraints, **more):
    parameters = {"a": {"start": 1, "upper": 9}, "b": 1}
    return nlp.Problem.from_dict({"parameters": parameters, "minimize": "a + b", "constraints": constraints, **more})


@pytest.mark.parametrize(
    ("constraint", "lower", "upper"),
    [
        ("a >= 2", 2, 9),
        ("2 <= a", 2, 9),
        ("a > 2", 2, 9),
        ("a <= 20", -inf, 9),
        ("1 - 2 * a >= -5", -inf, 3),
        ("4 >= a / 2 >= 1", 2, 8),
        ("-inf <= a <= 4", -inf, 4),
        ("a == 4", 4, 4),
        ("a + b >= b + 1", 1, 9),
        ("a^1 * sqrt(4) <= 2^3", -inf, 4),
    ],
)
def test_constraints_that_are_bounds(constraint, lower, upper):
    problem = sort(constraint)
    assert (problem.lower[0], problem.upper[0], problem.constraint_names) == (lower, upper, ())


@pytest.mark.parametrize(
    ("constraint", "row", "lower", "upper"),
    [
        ("a + 2 * b <= 3", [1, 2], -inf, 3),
        ("a >= b + 1", [1, -1], 1, inf),
        ("a == -b", [1, 1], 0, 0),
        ("0 <= (a - b + 2) / 4 <= 1", [0.25, -0.25], -0.5, 0.5),
        ("a >= 10", [1, 0], 10, inf),
    ],
)
def test_constraints_that_are_linear(constraint, row, lower, upper):
    problem = sort(constraint)
    assert problem.linear_matrix.tolist() == [row] and problem.constraint_names == (constraint,)
    assert (problem.constraint_lower[0], problem.constraint_upper[0]) == (lower, upper)


@pytest.mark.parametrize(
    "constraint", ["a * b <= 1", "a / b <= 1", "abs(a) <= 1", "where(a > 0, a, b) <= 1", "1 / a >= b"]
)
def test_constraints_that_are_nonlinear(constraint):
    assert sort(constraint).constraint_kinds == {"bounds", "nonlinear"}


def test_names_of_constraints():
    problem = sort("a * b <= 1", {"edge": "a + i * b <= 5 for i in 1..2"}, "a * b <= 1", "0 <= a - b <= b")
    assert problem.constraint_names == (
        *("edge[1]", "edge[2]", "0 <= a - b <= b", "0 <= a - b <= b #2"),
        *("a * b <= 1", "a * b <= 1 #2"),
    )
    assert sort(constraints={"one": "a + b <= 1"}).constraint_names == ("one",)
    assert sort(constraints="a + b <= 1").constraint_names == ("a + b <= 1",)


@pytest.mark.parametrize(
    "constraints", [["a >= 10"], ["3 <= b <= 1"], ["b >= 2", "b <= 1"], ["1 >= 2"], ["b - b == 1"]]
)
def test_a_contradiction_is_for_the_solver_to_report(constraints):
    assert nlp.solve(sort(*constraints, minimize="a^2 + b^2")).status == "infeasible"


def test_points_by_name_in_order_and_as_a_series(load):
    import pandas as pd

    problem = load("parameters: {a: 1, x: [2, 3]}\nminimize: 100 * a + 10 * x[1] + x[2]")
    points = [[4, 5, 6], {"a": 4, "x": [5, 6]}, {"x": 5}, {"x[2]": 9}, pd.Series({"x[2]": 6, "x[1]": 5, "a": 4})]
    assert [problem.objective(point) for point in points] == [456, 456, 155, 129, 456]
    assert problem.objective(pd.Series([4, 5, 6])) == 456


def test_a_problem_keeps_nothing_of_its_caller():
    start, y, weights = np.array([1.0, 2.0]), Y.copy(), SD.copy()
    content = {"constants": {"c": [1]}, "parameters": {"p": {"start": start}}, "model": "y ~ p[1] + c[1] * p[2] * t"}
    problem = nlp.Problem.from_dict(content | {"data": {"t": T, "y": y}, "weights": weights})
    before = problem.objective(problem.start)
    start[0] = y[0] = weights[1] = content["constants"]["c"][0] = 99
    problem.to_dict()["parameters"]["p"]["start"][1] = 99
    for other in (problem, pickle.loads(pickle.dumps(problem))):
        assert other.objective(other.start) == before


@pytest.mark.parametrize(
    "clone", [lambda p: pickle.loads(pickle.dumps(p)), copy.deepcopy, lambda p: nlp.Problem.from_dict(p.to_dict())]
)
@pytest.mark.parametrize(
    ("text", "constants"), [(DECAY, {}), (CHAIN, {"n": 5}), (KNOWN, {}), (KNOWN, {"n": 3})], ids=range(4)
)
def test_round_trips_need_no_file(load, tmp_path, clone, text, constants):
    problem = load(text, **constants)
    nlp.solve(problem), nlp.solve(problem)  # the second keeps its workspace with the problem
    for path in tmp_path.iterdir():
        path.unlink()
    other = clone(problem)
    for name in ("names", "reference", "constraint_names", "starts", "lower", "upper", "linear_matrix"):
        np.testing.assert_equal(getattr(other, name), getattr(problem, name))
    assert nlp.solve(other).history == nlp.solve(problem).history

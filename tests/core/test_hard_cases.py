"""Kinds of problem that trip other tools, under `auto`. The regression files are tested with their statistics."""

from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import nlp_framework as nlp

FOLDER = Path(__file__).parents[1] / "hard_cases"
X = np.linspace(0, 10, 21)
FAR = np.r_[X, 1e3, 1e5]


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.yaml")), ids=lambda path: path.stem)
def test_file_behaves_as_its_comment_says(path):
    if path.stem == "fewer-rows-than-parameters":
        with pytest.raises(nlp.DataError, match="3 rows cannot determine 4 parameters"):
            nlp.load(path)
        return
    problem = nlp.load(path)
    result, reference = nlp.solve(problem), problem.reference
    if reference.status:
        assert result.status == reference.status and not result.success
        return
    assert result.status == "converged" and result.objective == approx(reference.objective, rel=1e-9, abs=0)
    for name, value in reference.parameters.items():
        assert result.parameters[name] == approx(value, rel=1e-8, abs=0 if value else 1e-8)


def low(start, lower=0, upper=None):
    return {"start": start, "lower": lower, "upper": upper}


def case(model, start, truth, x=X, y=None):
    with np.errstate(all="ignore"):
        y = eval(model.replace("^", "**"), vars(np) | truth | {"x": x}) if y is None else y
    return {"model": f"y ~ {model}", "parameters": start, "data": {"x": x, "y": y}}, truth


DECAY, ZERO, ONES = "a * exp(-b * x)", {"a": 0, "b": 0}, {"a": 1, "b": 1}
FITS = {
    "zero start": case(DECAY, ZERO, {"a": 3, "b": 0.4}),
    "zero start, large units": case(DECAY, ZERO, {"a": 3e12, "b": 0.4e-9}, X * 1e9),
    "zero start, small units": case(DECAY, ZERO, {"a": 3e-12, "b": 0.4e9}, X * 1e-9),
    "zero start at 0 / 0": case("a * x / (b + x)", ZERO, {"a": 3, "b": 2}),
    "zero start at a saddle": case("a * (1 - exp(-b * x))", ZERO, {"a": 3, "b": 0.4}),
    "zero start of a logistic": case("a / (1 + exp(-b * (x - c)))", ZERO | {"c": 0}, {"a": 3, "b": 1.4, "c": 5}),
    "zero start of a power": case("a * x^b", ZERO, {"a": 3, "b": 1.4}),
    "start at the answer": case(DECAY, {"a": 3, "b": 0.4}, {"a": 3, "b": 0.4}),
    "start 1e12 too large": case(DECAY, ONES, {"a": 3e-12, "b": 0.4}),
    "start 1e12 too small": case(DECAY, ONES, {"a": 3e12, "b": 0.4}),
    "start with residuals of 1e43": case("a * exp(b * x)", {"a": 1, "b": 10}, {"a": 3, "b": 0.4}),
    "start at which one row decides": case("a * exp(b * x)", {"a": 1, "b": 5}, {"a": 5, "b": 0.1}, np.r_[X, 20, 30]),
    "start on a bound with infinite slope": case("sqrt(a * x) + b", {"a": low(0), "b": 0}, {"a": 3, "b": 1}),
    "data of 1e150": case(DECAY, {"a": 1e150, "b": 1}, {"a": 3e150, "b": 0.4}),
    "data of 1e-100": case(DECAY, {"a": 1e-100, "b": 1}, {"a": 3e-100, "b": 0.4}),
    "time stamps": case(
        "a * exp(-((x - c) / w)^2)", {"a": 1, "c": 1.7e9 + 4, "w": 1}, {"a": 3, "c": 1.7e9 + 5, "w": 2}, X + 1.7e9
    ),
    "years in a parabola": case("a + b * x + c * x^2", ZERO | {"c": 0}, {"a": 4e6, "b": -4e3, "c": 1.001}, X + 2000),
    "years in an exponent": case("a * exp(b * x)", {"a": 1, "b": 0}, {"a": 1e-40, "b": 0.05}, 3 * X + 2000),
    "offset in the response": case(f"1e9 + {DECAY}", ONES, {"a": 3, "b": 0.4}),
    "answer of zero": case(f"{DECAY} + c", ONES | {"c": 1}, {"a": 3, "b": 0.4, "c": 0}),
    "Hill at zero dose": case("a / (1 + (c / x)^b)", ONES | {"c": 1}, {"a": 3, "b": 2, "c": 4}),
    "Weibull at zero": case("a * (1 - exp(-(x / c)^b))", {"a": 1, "b": 0.5, "c": 2}, {"a": 3, "b": 0.7, "c": 4}),
    "Arrhenius at zero": case("a * exp(-b / x)", ONES, {"a": 3, "b": 2}),
    "Box-Cox from zero": case("a * (x^b - 1) / b", {"a": 1, "b": 0}, {"a": 3, "b": 0.4}, X + 1),
    "sinc": case("a * sin(b * x) / (b * x)", {"a": 1, "b": 0.6}, {"a": 3, "b": 0.7}, y=3 * np.sinc(0.7 * X / np.pi)),
    "logistic past overflow": case(
        "a * exp(b * (x - c)) / (1 + exp(b * (x - c)))",
        ONES | {"c": 4},
        {"a": 3, "b": 2, "c": 5},
        FAR,
        3 / (1 + np.exp(-2 * (FAR - 5))),
    ),
}


@pytest.mark.parametrize("name", FITS)
def test_exact_fit_is_found(name):
    content, truth = FITS[name]
    result = nlp.solve(nlp.Problem.from_dict(content))
    assert result.success, result.message
    for key, value in truth.items():
        assert result.parameters[key] == approx(value, rel=1e-6, abs=0 if value else 1e-7)


def solve(objective, start, *constraints, solver="auto"):
    return nlp.solve({"parameters": start, "minimize": objective, "constraints": list(constraints)}, solver)


ORIGIN, BOX = {"x": 0, "y": 0}, {"x": low(0), "y": low(0)}
PROGRAMS = {
    "entropy from a vertex": (-np.log(3), "sum(x[i] * log(x[i]) for i in 1..3)", {"x": low([1, 0, 0])}, "sum(x) == 1"),
    "logarithms from their bound": (2 * np.log(2), "-log(x) - log(y)", BOX, "x + y <= 1"),
    "infinite slope at the start": (-0.25, "x - sqrt(x)", {"x": low(0)}),
    "norm from the origin": (1, "(x - 2)^2 + y^2", ORIGIN, "sqrt(x^2 + y^2) <= 1"),
    "start at a maximum": (-1, "cos(x) * cos(y)", ORIGIN),
    "monkey saddle": (-27 / 256, "x^3 - 3 * x * y^2 + (x^2 + y^2)^2", ORIGIN),
    "flat maximum": (-4 / 27, "x^6 - x^4", {"x": 0}),
    "product from a corner": (-1, "-x * y * z", BOX | {"z": low(0)}, "x + y + z <= 3"),
    "constraint without a slope": (-(2**0.5), "x + y", ORIGIN, "x^2 + y^2 == 1"),
    "maximum on the constraint": (-1, "x", {"x": 1, "y": 0}, "x^2 + y^2 == 1"),
    "nothing has a slope": (2, "x^2 + y^2", ORIGIN, "x * y == 1"),
    "one circle three times": (
        -(2**0.5),
        "x + y",
        ORIGIN,
        "x^2 + y^2 == 1",
        "2 * x^2 + 2 * y^2 == 2",
        "(x^2 + y^2)^2 == 1",
    ),
    "four equations in two": (
        3,
        "x + y",
        {"x": 3, "y": 3},
        "x^2 + y^2 == 5",
        "x * y == 2",
        "y - x == 1",
        "x^3 + y == 3",
    ),
    "Wächter and Biegler": (1, "x", {"x": -2, "y": low(1), "z": low(1)}, "x^2 - y == 1", "x - z == 0.5"),
    "squared equality": (0.5, "x^2 + y^2", {"x": 3, "y": 0}, "(x + y - 1)^2 == 0"),
    "complementarity": (1, "(x - 1)^2 + (y - 1)^2", BOX, "x * y == 0"),
    "constraint in small units": (-(2**0.5), "x + y", {"x": 1, "y": 0}, "1e-12 * (x^2 + y^2) <= 1e-12"),
    "constraint in large units": (-(2**0.5), "x + y", {"x": 1, "y": 0}, "1e12 * (x^2 + y^2) <= 1e12"),
    "constraint with a pole": (2, "x + y", {"x": 5, "y": 5}, "log(x) + log(y) >= 0"),
    "constraint with an infinite slope": (2 / 3, "x + 2 * y", {"x": low(5), "y": low(5)}, "sqrt(x) + sqrt(y) >= 1"),
    "far bound": (-1e25, "-x", {"x": 1}, "x <= 1e25"),
    "far answer": (-5e14, "x^2 / 2e15 - x", {"x": 1}),
    "far start": (0, "(x^2 - 1)^2", {"x": 1e9}),
}


@pytest.mark.parametrize("name", PROGRAMS)
def test_minimum_is_found(name):
    least, *problem = PROGRAMS[name]
    result = solve(*problem)
    assert result.success and result.objective == approx(least, rel=1e-8, abs=1e-14), result.message


@pytest.mark.parametrize("disguised", ["1e12 + {}", "1e-30 * ({})", "1e30 * ({})"])
def test_units_and_offset_of_the_objective_change_nothing(disguised):
    result = solve(disguised.format("100 * (y - x^2)^2 + (1 - x)^2"), {"x": -1.2, "y": 1})
    assert result.success and result.x == approx([1, 1], rel=1e-6)


@pytest.mark.parametrize(
    ("stop", "constraints"),
    [
        ("infeasible_linear", ["x >= 2", "x <= 1"]),
        ("infeasible_linear", ["x + y == 1", "x + y == 1.000001"]),
        ("infeasible_nonlinear", ["x^2 + y^2 <= -1"]),
        ("infeasible_nonlinear", ["x^2 + y^2 <= 1", "(x - 3)^2 + y^2 <= 1"]),
        ("infeasible_nonlinear", ["exp(x) <= -1"]),
        ("infeasible_nonlinear", ["1e-9 * (x^2 + y^2) <= 1e-9", "1e-9 * (x + y) >= 1.42e-9"]),
    ],
)
def test_infeasible(stop, constraints):
    result = solve("x + y", {"x": 1, "y": 1}, *constraints)
    assert (result.status, result.stop) == ("infeasible", stop)


@pytest.mark.parametrize(
    "problem",
    [
        ("x", {"x": 0}),
        ("y^2 - x^2", {"x": 0, "y": 1}),
        ("-log(x)", {"x": low(1, 1e-3)}),
        ("log(x)", {"x": low(1)}),
        ("-exp(x)", {"x": 0}),
        ("x^3", {"x": 1}),
        ("1 + x^3", {"x": 1}),
        ("1e-12 * (x - 2 * y)^2 - 1e-12 * x", ORIGIN),
        ("-x", ORIGIN, "y == x^2"),
        ("-x", {"x": 1, "y": 1}, "y >= x^2"),
        ("-x - y", BOX, "x - y <= 1"),
        ("x * y", {"x": 1, "y": 1}, "x + y == 2"),
    ],
    ids=lambda problem: problem[0],
)
def test_unbounded(problem):
    assert solve(*problem).status == "unbounded"


@pytest.mark.parametrize(
    ("problem", "x"),
    [
        pytest.param("mgh/powell-badly-scaled", [1e-5, 10], id="the floor of a curved valley"),
        pytest.param("mgh/box-3d", [0.613600353, 1000, 1.31995521], id="a plateau"),
        pytest.param({"parameters": {"x": 1}, "minimize": "-x^3"}, [4.8e102], id="overflow"),
        pytest.param({"parameters": {"x": 1e9}, "minimize": "(x^2 - 1)^2"}, [100], id="small only beside the start"),
        pytest.param({"parameters": {"x": 1e-170}, "residuals": ["x - 3e-170"]}, [1e-170], id="underflow"),
        pytest.param(
            {"parameters": {"x": low(1e4 + 1, 1e4, 1e4 + 1)}, "minimize": "x"}, [1e4 + 1], id="the wrong bound"
        ),
    ],
)
def test_a_claim_that_derivatives_alone_would_grant_is_refused(problem, x):
    @nlp.solver("claimant", handles={"bounds"})
    def claimant(run):
        run.iterate(run.start)
        run.finish(x, converged=True)

    assert not nlp.solve(problem, claimant).success


@pytest.mark.parametrize("unit", [1e-9, 1e9])
@pytest.mark.parametrize("name", ["meyer/thermistor", "regression/census", "regression/enzyme"])
def test_rescaled_parameters_and_data_give_the_same_answer(name, unit):
    problem = nlp.load(name)
    content, names = problem.to_dict(), problem.names
    response, prediction = content["model"].split("~")
    units = np.array([unit ** (-1) ** j for j in range(problem.n)])
    rescaled = {
        "parameters": {f"scaled_{key}": value for key, value in zip(names, problem.start * units, strict=True)},
        "define": {key: f"scaled_{key} / {size}" for key, size in zip(names, units, strict=True)},
        "model": f"{unit} * ({response}) ~ {unit} * ({prediction})",
        "data": content["data"],
    }
    assert nlp.solve(rescaled).x / units == approx(nlp.solve(problem).x, rel=1e-8)


def test_a_violation_is_not_hidden_by_an_offset():
    content = {"parameters": {"x": 1.7e9, "y": 1.7e9}, "minimize": "(x - 1.7e9)^2 + (y - 1.7e9)^2"}
    claimant = nlp.solver("claimant", handles={"linear"})(lambda run: run.finish(run.start, converged=True))
    assert not nlp.solve(content | {"constraints": ["x - y >= 1"]}, claimant).success
    discs = ["(x - 1.7e9)^2 <= 1", "(x - 1700000003)^2 <= 1"]
    assert nlp.solve(content | {"constraints": discs}).status == "infeasible"


@pytest.mark.parametrize("solver", ["trust-region", "newton", "quasi-newton", "dogleg", "conjugate-gradient"])
def test_an_objective_that_is_level_along_a_feasible_ray_is_not_followed(solver):
    start = {"a": -4.635052712509003, "b": -7.065615823514718, "c": 1}
    rows = ["2 * a + 2 * b - 3 * c == -8", "b + c == 3", "c <= 3", "3 * c - 2 * b <= 6", "2 * a - b - 6 * c >= -17"]
    result = solve("-12 * b - 12 * c", start, *rows, solver=solver)
    assert result.success and result.objective == approx(-36, rel=1e-12) and np.abs(result.x).max() < 100


def test_a_wall_of_nan_is_no_minimum():
    rng = np.random.default_rng(53)
    n = rng.integers(1, 6)
    matrix, answer = rng.normal(size=(n + 2, n)), rng.normal(size=n)

    def objective(x):
        v = matrix @ (x - answer)
        return np.nan if np.any(x > np.maximum(answer, 0) + 0.3) else np.sum(np.exp(v) - v - 1) + 1

    result = nlp.solve(nlp.Problem.from_functions(np.zeros(n), objective=objective))
    assert not result.success or result.x == approx(answer, abs=1e-5)


def test_a_diverging_solver_is_not_said_to_have_reached_its_precision():
    @nlp.solver("steepest")
    def steepest(run):
        x = run.start
        while run.iterate(x):
            x = x - 0.1 * run.gradient(x)

    with np.errstate(all="ignore"):
        result = nlp.solve("mgh/rosenbrock", steepest)
    assert (result.status, result.stop) == ("failed", "undefined")

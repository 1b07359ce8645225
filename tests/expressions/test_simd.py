"""Every set of kernels that this machine has, against the portable one; and that against NumPy."""

import os
import random
import re
import subprocess
import sys

import numpy as np
import pytest
from random_formulas import defined_formula
from scipy import special

import nlp_framework as nlp
from nlp_framework.expressions.graph import FUNCTIONS, OPERATIONS, Graph
from nlp_framework.expressions.sweep import pack, tabulate
from nlp_framework.expressions.tape import Tape
from nlp_framework.linalg import simd

SIZES = [
    0,
    5e-324,
    1e-310,
    1e-17,
    0.5,
    1,
    1 + 2e-16,
    2,
    3,
    np.pi / 2,
    27.2,
    708.5,
    709.9,
    745,
    747,
    1e22,
    1e308,
    np.inf,
]
SPECIAL = np.array([*SIZES, *np.negative(SIZES), np.nan])
NUMPY = {
    "+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "%": np.mod, "^": np.power, "<": np.less,
    "<=": np.less_equal, "==": np.equal, "!=": np.not_equal, "atan2": np.arctan2, "min": np.minimum, "max": np.maximum,
    "ln": np.log, "asin": np.arcsin, "acos": np.arccos, "atan": np.arctan, "erf": special.erf, "erfc": special.erfc,
}  # fmt: skip


@pytest.fixture(autouse=True)
def restore_kernels():
    before = simd.selected()
    yield
    simd.select(before)


@pytest.fixture(params=simd.LEVELS[1:])
def level(request):
    if simd.select(request.param) != request.param:
        pytest.skip(f"this machine or build has no {request.param}")
    return request.param


def run(name, level, *operands):
    """One operation. An array is a column of data, and a number is a parameter."""
    simd.select(level)
    graph, columns = Graph(), [operand for operand in operands if np.ndim(operand)]
    inputs = [operand for operand in operands if not np.ndim(operand)] or [0.0]
    places = iter(range(2))
    nodes = [graph.column(next(places)) if np.ndim(operand) else graph.input(0) for operand in operands]
    tape = Tape(graph, 1, [graph.apply(name, *nodes)], [], len(columns))
    return tabulate(tape, np.array(inputs), pack(columns, len(columns[0]))[0], len(columns[0]))


def agree(found, expected):
    # Each level is within 2 units in the last place of the truth.
    np.testing.assert_allclose(found, expected, rtol=1e-15, atol=1e-322, equal_nan=True)


def arguments():
    rng = np.random.default_rng(0)
    return np.concatenate([SPECIAL, rng.uniform(-1, 1, 300), rng.normal(size=300) * 10 ** rng.uniform(-8, 3, 300)])


@pytest.mark.parametrize("name", FUNCTIONS)
def test_functions(name, level):
    agree(run(name, level, arguments()), run(name, "portable", arguments()))


@pytest.mark.parametrize("name", OPERATIONS)
def test_operators_in_every_shape(name, level):
    a, b = (
        np.concatenate([grid.ravel(), arguments()[::step]])
        for grid, step in zip(np.meshgrid(SPECIAL, SPECIAL), (1, -1), strict=True)
    )
    agree(run(name, level, a, b), run(name, "portable", a, b))
    for scalar in SPECIAL:
        agree(run(name, level, scalar, SPECIAL), run(name, "portable", scalar, SPECIAL))
        agree(run(name, level, SPECIAL, scalar), run(name, "portable", SPECIAL, scalar))


@pytest.mark.parametrize("name", [*FUNCTIONS, *OPERATIONS])
def test_the_portable_kernels_against_numpy(name):
    a = np.random.default_rng(1).uniform(-3, 3, 99)
    operands = (a,) if name in FUNCTIONS else (a, np.where(a > 2, a, a[::-1]))
    with np.errstate(all="ignore"):
        expected = (NUMPY.get(name) or getattr(np, name))(*operands).astype(float)
    np.testing.assert_allclose(run(name, "portable", *operands), expected, rtol=1e-14, equal_nan=True)


@pytest.mark.parametrize("seed", range(12))
def test_random_models(seed, level):
    rng, point = random.Random(seed), {"a": 0.7, "b": -0.4}
    t = np.linspace(0.3, 0.9, 5)
    text, _ = defined_formula(rng, point, 4, "({} * {})", [{"t": float(value)} for value in t])
    data = {"t": np.resize(t, 3 + 61 * seed), "y": np.cos(np.arange(3 + 61 * seed))}
    answers = []
    for name in (level, "portable"):
        simd.select(name)
        problem = nlp.Problem.from_dict({"parameters": point, "model": f"y ~ {text}", "data": data})
        factor = problem._factor(problem.start)
        functions = (problem.objective, problem.jacobian, problem.gradient, problem.hessian)
        answers.append([factor.T @ factor, *(function(point) for function in functions)])
    for found, expected in zip(*answers, strict=True):
        np.testing.assert_allclose(found, expected, rtol=0, atol=1e-10 * max(1, np.abs(expected).max()))


def test_the_former_name_of_avx2_is_accepted():
    assert simd.select("avx2+libmvec") == simd.select("avx2")


def test_an_unknown_level_is_refused():
    with pytest.raises(ValueError, match="NLP_SIMD must be one of portable, avx2, avx512, not 'sse'"):
        simd.select("sse")


def test_the_environment_variable_caps_the_kernels():
    code = "import nlp_framework as nlp; from nlp_framework.linalg import simd; "
    code += "print(simd.selected(), nlp.solve('meyer/thermistor').objective)"
    printed = subprocess.check_output([sys.executable, "-c", code], env=os.environ | {"NLP_SIMD": "portable"}).split()
    assert printed[0] == b"portable"
    assert float(printed[1]) == pytest.approx(87.945855171, rel=1e-9)  # certified by NIST, as MGH10


@pytest.mark.parametrize("formula", ["p * q + r", "r + p * q", "p * q - r", "r - p * q", "-(p * q)", "p + q - r"])
@pytest.mark.parametrize("scalars", ["", "p", "q", "r", "pr", "qr"])
def test_two_operations_in_one_pass_give_the_bits_of_each_in_turn(formula, scalars, instruction_set):
    rng = np.random.default_rng(0)
    values = {name: rng.normal() if name in scalars else rng.normal(size=45) for name in "pqr"}
    columns = {name: value for name, value in values.items() if name not in scalars} | {"y": np.zeros(45)}
    parameters = {name: values[name] for name in scalars if name in formula} | {"one": 1.0}
    # Times a parameter, so that no column is left to the part of the tape that depends on the data alone.
    text = re.sub(f"[{''.join(columns)}]", r"(\g<0> / one)", formula)
    problem = nlp.Problem.from_dict({"model": f"y ~ abs({text})", "data": columns, "parameters": parameters})
    assert np.array_equal(problem.residuals(problem.start), abs(eval(formula, values)))


def test_a_zero_factor_wins_in_any_row_and_leaves_the_others_alone(instruction_set):
    x = np.where(np.arange(75) % 13 == 5, 0, np.linspace(0.5, 3, 75))
    content = {"model": "y ~ a * (x / k)^n", "data": {"x": x, "y": x}, "parameters": {"a": 2, "k": 3, "n": 0.5}}
    power = (x / 3) ** 0.5
    expected = [power, -power / 3, 2 * power * np.log(np.where(x, x, 3) / 3)]
    np.testing.assert_allclose(nlp.Problem.from_dict(content).jacobian([2, 3, 0.5]).T, expected, rtol=1e-14)


@pytest.mark.parametrize(("n", "slope"), [(0, 0), (1, 1), (2, 0), (2.5, 0)])
def test_the_slope_of_a_power_where_its_base_is_zero(n, slope):
    content = {"model": "y ~ (x + s)^n", "data": {"x": [0, 2], "y": [0, 0]}, "parameters": {"s": 0, "n": {"start": n}}}
    content["parameters"]["n"]["fixed"] = True
    problem = nlp.Problem.from_dict(content)
    assert problem.jacobian(problem.start)[:, 0] == pytest.approx([slope, n * 2.0 ** (n - 1)], rel=1e-15)

"""The elementary functions' kernels at every level that this machine has: against mpmath, and libm's special values."""

import functools
import math
import runpy
from pathlib import Path

import numpy as np
import pytest
from mpmath import mp, mpf
from scipy import special

from nlp_framework.linalg import simd

UNARY = "sqrt exp expm1 log log10 log1p sin cos tan asin acos atan sinh cosh tanh erf erfc".split()  # noqa: SIM905
BINARY = ["pow", "atan2"]
REFERENCES = {
    "pow": np.power, "atan2": np.arctan2, "asin": np.arcsin, "acos": np.arccos, "atan": np.arctan,
    "erf": special.erf, "erfc": special.erfc,
}  # fmt: skip
SIZES = [0, 5e-324, 1e-310, 2.0**-1022, 1e-200, 0.5, 1, 2, 3, 30, 711, 747, 2.0**51 + 1, 2.0**53, 1.7e308, np.inf]
SPECIAL = np.array([*SIZES, *np.negative(SIZES), *[np.nan] * 4])
COUNT = 200

pytestmark = pytest.mark.usefixtures("instruction_set")


def run(name, *operands):
    """One kernel, on arrays of any length or a single number."""
    count = max(np.size(operand) for operand in operands)
    out = np.empty(-(-count // 4) * 4)
    blocks = [np.resize(np.asarray(operand, float), len(out) if np.ndim(operand) else 1) for operand in operands]
    simd.run_kernel(name, out, *blocks)
    return out[:count]


def assert_same_bits(found, expected):
    found, expected = (np.where(np.isnan(values), np.nan, values) for values in (found, expected))
    np.testing.assert_array_equal(found.view(np.uint64), expected.view(np.uint64))


@functools.cache
def arguments(name):
    """Ordinary arguments, and those near each function's zeros, its changes of method and the ends of its range."""
    rng = np.random.default_rng(0)

    def between(low, high):
        return rng.uniform(low, high, COUNT)

    def sizes(low, high):
        return np.exp2(between(low, high))

    def signs():
        return rng.choice([-1.0, 1.0], COUNT)

    def near(*points):
        return rng.choice(points, COUNT) * (1 + signs() * sizes(-54, -3))

    if name == "pow":
        bases = [between(0, 3), sizes(-1074, 1023), near(1), near(1 - 1 / 64, 1 + 1 / 32)]
        pairs = [(base, between(-746, 710) / np.log(np.where(base == 1, 2, base))) for base in bases]
        pairs += [(between(0, 100), between(-4, 4)), (between(-9, 0), np.rint(between(-40, 40)))]
        return tuple(np.concatenate(column) for column in zip(*pairs, strict=True))
    if name == "atan2":
        x = np.concatenate([between(-3, 3), signs() * sizes(-1074, 1023), between(-3, 3)])
        return np.concatenate([between(-3, 3), signs() * sizes(-1074, 1023), x[-COUNT:] * near(-2, -0.5, 0.5, 1)]), x
    parts = [between(-1, 1), signs() * sizes(-60, 0), signs() * sizes(-1074, -1000)]
    if name in ("sqrt", "log", "log10"):
        parts = [*np.abs(parts), sizes(-1074, 1023), near(1), near(0.5**0.5, 2**0.5), between(0, 100)]
    elif name == "log1p":
        parts += [sizes(0, 1023), sizes(-53, 0) - 1, near(0.5**0.5 - 1, 2**0.5 - 1), sizes(50, 56)]
    elif name in ("sin", "cos", "tan"):
        with mp.workprec(120):
            multiples = np.array([float(int(k) * mp.pi / 2) for k in sizes(0, 31)])
        parts += [between(-50, 50), signs() * sizes(0, 34), multiples, multiples + near(2**-7, 0.5), sizes(30, 1023)]
        parts += [np.arange(COUNT) * np.pi / 2, near(np.pi / 4, 2.0**24, 2.0**30)]
    elif name in ("asin", "acos"):
        parts += [near(-0.5, 0.5, 0.84), signs() * (1 - sizes(-53, -1))]
    elif name == "atan":
        parts += [between(-9, 9), near(0.5, 1, 1.56, 2), signs() * sizes(0, 1023)]
    elif name in ("erf", "erfc"):
        parts += [between(-7, 9), between(8, 28), between(26.5, 27.3), near(1 / 128, 0.477, 511 / 64)]
    else:
        parts += [between(-45, 45), between(-750, 712), between(-746, -707), between(707, 711), near(-0.347, 0.347)]
    return (np.concatenate(parts),)


@functools.cache
def truth(name):
    """Each value as the nearest double, and what that lacks in units in the last place."""
    function = mp.power if name == "pow" else getattr(mp, name)
    nearest, rest = [], []
    with mp.workprec(120):
        for point in zip(*arguments(name), strict=True):
            value = function(*map(mpf, point))
            nearest.append(float(value))
            rest.append(float((value - nearest[-1]) / math.ulp(nearest[-1])) if math.isfinite(nearest[-1]) else 0)
    return np.array(nearest), np.array(rest)


@pytest.mark.parametrize("name", UNARY + BINARY)
def test_within_two_units_in_the_last_place(name):
    found, (nearest, rest) = run(name, *arguments(name)), truth(name)
    finite = np.isfinite(nearest)
    np.testing.assert_array_equal(found[~finite], nearest[~finite])
    errors = (found[finite] - nearest[finite]) / np.spacing(np.abs(nearest[finite])) - rest[finite]
    assert np.abs(errors).max() <= (1 if name in ("sqrt", "exp", "pow") else 2)


@pytest.mark.parametrize("name", UNARY + BINARY)
def test_infinities_nans_and_signed_zeros(name):
    operands = [SPECIAL] if name in UNARY else [grid.ravel() for grid in np.meshgrid(SPECIAL, SPECIAL)]
    with np.errstate(all="ignore"):
        expected = (REFERENCES.get(name) or getattr(np, name))(*operands)
    found, exact = run(name, *operands), ~np.isfinite(expected) | (expected == 0)
    assert_same_bits(found[exact], expected[exact])
    np.testing.assert_allclose(found, expected, rtol=1e-14, atol=2e-323)


def test_exact_results_are_exact():
    for name, x, expected in [
        ("exp", 0, 1), ("log", 1, 0), ("log10", 1, 0), ("cos", 0, 1), ("cosh", 0, 1), ("acos", 1, 0), ("erfc", 0, 1),
        ("erf", 6, 1), ("erfc", -6, 2), ("tanh", 20, 1), ("expm1", -40, -1), ("sin", np.pi / 2, 1), ("cos", np.pi, -1),
        ("asin", 1, np.pi / 2), ("acos", -1, np.pi), ("atan", 1, np.pi / 4), ("exp", 1, np.e), ("log", np.e, 1),
    ]:  # fmt: skip
        assert run(name, [x])[0] == expected, name
    decades = np.arange(-307, 309)
    np.testing.assert_array_equal(run("log10", [float(f"1e{k}") for k in decades]), decades)
    x, binades = np.concatenate([arguments("log")[0], arguments("atan")[0]]), np.arange(-1074, 1024)
    np.testing.assert_array_equal(run("pow", x, 1), x)
    np.testing.assert_array_equal(run("pow", x, 0), 1)
    np.testing.assert_array_equal(run("pow", 1, x), 1)
    np.testing.assert_array_equal(run("pow", 2, binades), np.ldexp(1.0, binades))
    whole = np.arange(-1500, 1500)
    for exponent in range(2, 6):
        np.testing.assert_array_equal(run("pow", whole, exponent), whole**exponent)
    np.testing.assert_array_equal(run("pow", whole**2, 0.5), np.abs(whole))
    np.testing.assert_array_equal(run("pow", 10, np.arange(23)), [float(10**k) for k in range(23)])


@pytest.mark.parametrize("name", UNARY + BINARY)
def test_a_result_depends_on_its_own_argument_alone(name):
    rng = np.random.default_rng(1)
    expected = run(name, *arguments(name))
    for length in range(4, 140, 4):
        rows, spoilt = rng.integers(len(expected), size=length), rng.random(length) < 0.1
        operands = [np.where(spoilt, rng.choice(SPECIAL, length), column[rows]) for column in arguments(name)]
        simd.run_kernel(name, operands[length // 4 % len(operands)], *operands)  # in place
        assert_same_bits(operands[length // 4 % len(operands)][~spoilt], expected[rows][~spoilt])


@pytest.mark.parametrize("name", BINARY)
def test_a_number_gives_what_a_block_of_it_gives(name):
    a, b = (np.concatenate([column, SPECIAL]) for column in arguments(name))
    for number in [*SPECIAL, 0.37, 1.7]:
        assert_same_bits(run(name, number, b), run(name, np.full_like(b, number), b))
        assert_same_bits(run(name, a, number), run(name, a, np.full_like(a, number)))


@pytest.mark.parametrize("overwritten", [None, 0, 1])
def test_sines_and_cosines_together_are_the_same(overwritten):
    x = np.concatenate([arguments("sin")[0], SPECIAL])
    outputs = [x.copy(), x.copy()]
    simd.run_kernel("sincos", outputs[0], x if overwritten is None else outputs[overwritten], outputs[1])
    assert_same_bits(outputs[0], run("sin", x))
    assert_same_bits(outputs[1], run("cos", x))


def test_division_by_a_number_is_correctly_rounded():
    rng = np.random.default_rng(2)
    ordinary = [*rng.normal(size=40), 3, 10, 2 - 2.0**-52, 1 + 2.0**-52]
    for divisor in [*SPECIAL, *ordinary, *np.ldexp(1.9, [-600, -251, -250, 249, 250, 600])]:
        sweep = np.ldexp(rng.uniform(1, 2, 4196), np.repeat(np.arange(-1074, 1024), 2))
        a = np.concatenate([rng.normal(size=512), sweep, SPECIAL])
        with np.errstate(all="ignore"):
            assert_same_bits(run("div", a, divisor), a / divisor)


def test_quotients_next_to_a_midpoint():
    """If 2^54 a and m b differ by 1, then a / b is as near the midpoint m / 2^54 as a quotient can be."""
    for b in map(int, np.random.default_rng(3).integers(2**52, 2**53, 300) | 1):
        a = np.resize([float(sign * pow(2**shift, -1, b) % b) for sign in (1, -1) for shift in (53, 54)], 64)
        assert_same_bits(run("div", a, float(b)), a / float(b))


@pytest.mark.parametrize("name", ["add", "div", "min", "neg", "sqrt", "exp", "pow"])
def test_a_kernel_writes_only_its_block(name):
    for length in range(4, 76, 4):
        memory = np.full(length + 9, -7.0)
        simd.run_kernel(name, memory[1 : length + 1], np.ones(length), np.ones(length))
        np.testing.assert_array_equal(memory == -7, [True, *[False] * length, *[True] * 8])


@pytest.mark.parametrize("instruction_set", ["portable"], indirect=True)
def test_the_coefficients_are_those_that_the_script_derives():
    script = runpy.run_path(str(Path(__file__).parents[2] / "scripts" / "derive_coefficients.py"))
    assert script["header"]() == (Path(simd.__file__).parent / "coefficients.h").read_text()

"""Derive the constants, polynomials and tables of the vector functions, and write them to linalg/coefficients.h.

    python scripts/derive_coefficients.py

A polynomial is a weighted least-squares fit at Chebyshev nodes, which is close to the minimax one. Its coefficients
are rounded to doubles one at a time, and the later ones are fitted again to make up for each rounding.
"""

import textwrap
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

from mpmath import mp, mpf

HEADER = Path(__file__).parent.parent / "nlp_framework" / "linalg" / "coefficients.h"
BITS = 320  # the normal equations lose half of these
NODES = 48
MARGIN = 1.001  # a reduction that rounds can leave its interval by a little

Function = Callable[[mpf], mpf]


def fit(target: Function, scale: Function, powers: Sequence[int], low: mpf, high: mpf) -> tuple[list[float], mpf]:
    """The c for which sum(c x^power) is nearest the target, and the largest error, both relative to scale(x)."""
    nodes = [(low + high) / 2 + (high - low) / 2 * mp.cospi(mpf(2 * i + 1) / (2 * NODES)) for i in range(NODES)]
    weights = [1 / scale(x) for x in nodes]
    columns = [[weight * x**power for x, weight in zip(nodes, weights, strict=True)] for power in powers]
    values = [weight * target(x) for x, weight in zip(nodes, weights, strict=True)]
    system = [[mp.fdot(row, column) for column in (*columns, values)] for row in columns]
    for k in reversed(range(len(powers))):  # eliminate upwards, so that the lowest power is solved for first
        for i in range(k):
            factor = system[i][k] / system[k][k]
            system[i] = [a - factor * b for a, b in zip(system[i], system[k], strict=True)]
    found: list[float] = []
    for k, row in enumerate(system):
        found.append(float((row[-1] - mp.fdot(row[:k], found)) / row[k]))
    return found, max(abs(mp.fdot(found, row) - value) for *row, value in zip(*columns, values, strict=True))


def split(value: mpf, *units: int) -> list[float]:
    """Doubles that add up to the value: a multiple of 2^unit for each unit, and then the rest."""
    parts = []
    for unit in units:
        parts.append(float(mp.ldexp(mp.nint(mp.ldexp(value, -unit)), unit)))
        value -= parts[-1]
    return [*parts, float(value)]


def number(value: float) -> str:
    return float(value).hex() if value else "0"


def array(comment: str, name: str, items: Iterable[str]) -> str:
    body = textwrap.fill(" ".join(f"{item}," for item in items), 120, initial_indent="    ", subsequent_indent="    ")
    return f"/* {comment} */\nstatic const double {name} = {{\n{body}\n}};"


def constants(comment: str, name: str, values: Iterable[float]) -> str:
    return array(comment, f"{name}[]", map(number, values))


def pairs(comment: str, name: str, values: Iterable[Sequence[float]]) -> str:
    return array(comment, f"{name}[][2]", (f"{{{number(a)},{number(b)}}}" for a, b in values))


def noted(comment: str, error: mpf) -> str:
    return f"{comment}, to 2^{float(mp.log(error, 2)):.1f}"


def polynomial(name: str, form: str, f: Function, head: Function, powers: range, low: mpf, high: mpf) -> str:
    """The polynomial for f - head, with an error relative to f."""
    found, error = fit(lambda x: f(x) - head(x), f, powers, low * MARGIN, high * MARGIN)
    return constants(noted(form, error), name, found)


def exponentials() -> Iterator[str]:
    yield constants("ln 2, of which the first part times an integer below 2^20 is exact", "LN2", split(mp.ln2, -33))
    yield constants("1 / ln 2", "INVERSE_LN2", split(1 / mp.ln2))
    for size, degree in ((16, 6), (256, 4)):
        reach = mp.ln2 / (2 * size) + 746 * 2**-24  # the low part of a power's logarithm adds this
        powers = [mpf(2) ** (mpf(j) / size) for j in range(size)]
        form = "exp r = 1 + r + r^2 P(r)"
        yield polynomial(f"EXP_{size}", form, mp.exp, lambda r: 1 + r, range(2, degree + 1), -reach, reach)
        rows = [(float(power), float(power / float(power) - 1)) for power in powers]
        yield pairs(f"2^(j/{size}) = first * (1 + second)", f"POWERS_OF_TWO_{size}", rows)
    reach = mp.ln2 / 2
    yield polynomial("SINH", "sinh r = r + r^3 P(r^2)", mp.sinh, lambda r: r, range(3, 13, 2), 0, reach)
    form = "cosh r - 1 = r^2 P(r^2)"
    yield polynomial("COSH", form, lambda r: mp.cosh(r) - 1, lambda r: 0, range(2, 14, 2), 0, reach)


def logarithms() -> Iterator[str]:
    form, reach = "2 atanh s = 2 s + s^3 P(s^2)", 3 - 2 * mp.sqrt(2)
    yield polynomial("LOG", form, lambda s: 2 * mp.atanh(s), lambda s: 2 * s, range(3, 17, 2), 0, reach)
    form, reach = "2 atanh(s/2) = s + s^3 P(s^2)", mpf(1) / 32
    yield polynomial("LONG_LOG", form, lambda s: 2 * mp.atanh(s / 2), lambda s: s, range(3, 11, 2), 0, reach)
    rows = [split(mp.log(1 + mpf(j) / 16) - j * mp.ln2 / 16, -37) for j in range(16)]
    yield pairs("log(1 + j/16) - (j/16) ln 2, with a first part on the grid of LN2[0] / 16", "LOGARITHMS", rows)
    yield constants("1 / ln 10, with a short first part", "INVERSE_LN10", split(1 / mp.ln10, -27))
    yield constants("log10 2, split as ln 2 is", "LOG10_2", split(mp.log10(2), -33))


def circular() -> Iterator[str]:
    yield constants("2 / pi", "INVERSE_HALF_PI", split(2 / mp.pi))
    yield constants("pi / 2", "HALF_PI", split(mp.pi / 2, -52, -106))
    comment = "pi / 2, of which the first three parts times an integer below 2^24 are exact"
    yield constants(comment, "HALF_PI_SHORT", split(mp.pi / 2, -26, -53, -82))
    yield polynomial("SIN", "sin r = r + r^3 P(r^2)", mp.sin, lambda r: r, range(3, 15, 2), 0, mp.pi / 4)
    form = "cos r = 1 - r^2/2 + r^4 P(r^2)"
    yield polynomial("COS", form, mp.cos, lambda r: 1 - r**2 / 2, range(4, 16, 2), 0, mp.pi / 4)
    yield polynomial("ATAN", "atan t = t + t^3 P(t^2)", mp.atan, lambda t: t, range(3, 27, 2), 0, mpf(0.5))
    yield polynomial("ASIN", "asin t = t + t^3 P(t^2)", mp.asin, lambda t: t, range(3, 27, 2), 0, mpf(0.5))


def error_functions() -> Iterator[str]:
    centres, slope = [mpf(j) / 64 for j in range(512)], 2 / mp.sqrt(mp.pi)
    rows = [(min(mp.erf(c), -mp.erfc(c), key=abs), slope * mp.exp(-c * c)) for c in centres]
    yield pairs("erf(j/64), less 1 where it is past 1/2, and its slope", "ERF", rows)
    for j in range(4):  # the integral over t from 0 to 1 of exp(-2 u t - v t^2)
        terms = [(-2) ** i * (-1) ** j / (mp.factorial(i) * mp.factorial(j) * (i + 2 * j + 1)) for i in range(10)]
        comment = f"The terms u^i v^{j} of erf(c + d) - erf(c) over d erf'(c), with u = c d and v = d^2"
        yield constants(comment, f"ERF_SERIES_{j}", terms)
    yield constants("1 / sqrt(pi)", "INVERSE_ROOT_PI", split(slope / 2, -53))

    def scaled(t: mpf) -> mpf:
        return mp.sqrt(mp.pi) / t * mp.exp(t**-2) * mp.erfc(1 / t)

    form = "sqrt(pi) x exp(x^2) erfc x = 1 + P(1/x^2) / x^2"
    yield polynomial("FAR_ERFC", form, scaled, lambda t: 1, range(2, 18, 2), 1 / mpf(28), 1 / centres[-1])


def header() -> str:
    with mp.workprec(BITS):
        parts = [*exponentials(), *logarithms(), *circular(), *error_functions()]
    title = "/* Written by scripts/derive_coefficients.py. Polynomials begin with their lowest power. */"
    return "\n\n".join([title, *parts]) + "\n"


if __name__ == "__main__":
    HEADER.write_text(header())

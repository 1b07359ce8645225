"""Random formulas, each as text and as an mpmath function that shares nothing with the parser or the tape."""

import operator
import re

import mpmath as mp
import numpy as np

DIGITS = 60

UNARY = {
    name: getattr(mp, name)
    for name in "exp expm1 log ln log10 log1p sqrt sin cos tan asin acos atan sinh cosh tanh erf erfc sign".split()  # noqa: SIM905
} | {"abs": abs, "-": operator.neg}
BINARY = {
    "({} + {})": operator.add,
    "({} - {})": operator.sub,
    "({} * {})": operator.mul,
    "({} / {})": operator.truediv,
    "({} % {})": lambda a, b: a - b * mp.floor(a / b),
    "(({})^({}))": mp.power,
    "atan2({}, {})": mp.atan2,
    "min({}, {})": min,
    "max({}, {})": max,
    "(sum(i * {} for i in 1..3) * {})": lambda a, b: 6 * a * b,
    "prod({}, {})": operator.mul,
}
POWERS = (-17, -3, -1, -0.5, 0.5, 1.5, 2, 3, 7)
CONDITIONS = {
    "{} < {}": operator.lt,
    "{} <= {}": operator.le,
    "{} > {}": operator.gt,
    "{} >= {}": operator.ge,
    "{} == {}": operator.eq,
    "{} != {}": operator.ne,
    "{} > 0.5 and {} > 0.5": lambda a, b: a > 0.5 and b > 0.5,
    "{} > 0.5 or not {} > 0.5": lambda a, b: a > 0.5 or not b > 0.5,
}
OPERATIONS = (*UNARY, *BINARY, *POWERS, *CONDITIONS)


class Unfit(Exception):
    """The formula is undefined at this point, or so near a pole or a kink that no digits could be compared."""


def _checked(operation, function, *operands):
    a, b = operands[0], operands[-1]
    gaps = {"({} % {})": lambda: a / b - mp.nint(a / b), "min({}, {})": lambda: a - b, "max({}, {})": lambda: a - b}
    try:
        result = function(*operands)
        gap = gaps[operation]() if operation in gaps else 1
    except (ZeroDivisionError, ValueError):
        raise Unfit from None
    if operation in ("asin", "acos"):
        gap = 1 - abs(a)
    if isinstance(result, mp.mpc) or not 1e-3 < abs(result) < 1e3 or abs(gap) < 1e-3:
        raise Unfit
    if operation == "(({})^({}))" and a < 0:
        raise Unfit
    return result


def formula(rng, names, depth, operation=None, loops=0):
    """Text, and a function of a mapping from the names to mpmath numbers. `operation` is the outermost."""
    if operation is None and (depth <= 0 or rng.random() < 0.15):
        if rng.random() < 0.2:
            number = rng.choice([1.0, -1.0, 2.0, round(rng.uniform(-2, 2), 2)])
            return f"({number})", lambda _: mp.mpf(number)
        name = rng.choice(names)
        return name, lambda values: values[name]
    if operation is None:
        operation = rng.choice(OPERATIONS if rng.random() < 0.6 else list(BINARY)[:4])
    loops += "for" in str(operation)
    (a, f), (b, g) = (formula(rng, names, depth - 1, loops=loops) for _ in range(2))
    if operation in UNARY:
        return f"({operation}({a}))", lambda v: _checked(operation, UNARY[operation], f(v))
    if operation in POWERS:
        return f"(({a})**{operation})", (lambda v: _checked(operation, lambda base: mp.power(base, operation), f(v)))
    if operation in BINARY:
        text = operation.replace("i *", f"i{loops} *").replace("i in", f"i{loops} in").format(a, b)
        return text, lambda v: _checked(operation, BINARY[operation], f(v), g(v))
    (c, h), (d, k) = (formula(rng, names, depth - 1, loops=loops) for _ in range(2))

    def choice(values):
        left, right = f(values), g(values)
        if min(abs(left - right), abs(left - 0.5), abs(right - 0.5)) < 1e-6:
            raise Unfit
        return h(values) if CONDITIONS[operation](left, right) else k(values)

    return f"where({operation.format(a, b)}, {c}, {d})", choice


def expand(function, point, columns=None):
    """The value, gradient and Hessian by the names in `point`, from central differences with 60 digits."""
    with mp.workdps(DIGITS):
        names, step = list(point), mp.mpf(10) ** -18
        base = {name: mp.mpf(number) for name, number in (point | (columns or {})).items()}

        def at(sign, *moved):
            return function(base | {names[j]: base[names[j]] + sign * step for j in moved})

        centre, n = at(0), len(names)
        up, down = ([at(sign, j) for j in range(n)] for sign in (1, -1))
        bend = [up[j] + down[j] - 2 * centre for j in range(n)]
        hessian = np.diag([float(bend[j] / step**2) for j in range(n)])
        for j in range(n):
            for k in range(j):
                both = at(1, j, k) + at(-1, j, k) - 2 * centre
                hessian[j, k] = hessian[k, j] = float((both - bend[j] - bend[k]) / (2 * step**2))
        return float(centre), np.array([float((up[j] - down[j]) / (2 * step)) for j in range(n)]), hessian


def defined_formula(rng, point, depth, operation=None, rows=({},)):
    """A formula that has derivatives at `point` in every row, and what `expand` gives for each."""
    for _ in range(5000):
        text, function = formula(rng, [*point, *rows[0]], depth, operation)
        if rows[0] and not set(rows[0]) & set(re.findall(r"\w+", text)) and depth > 1:
            continue
        try:
            expansions = [expand(function, point, row) for row in rows]
        except Unfit:
            continue
        varies = operation == "sign" or any(abs(gradient).max() > 1e-3 for _, gradient, _ in expansions)
        if varies and max(abs(hessian).max() for _, _, hessian in expansions) < 1e5:
            return text, expansions
    raise AssertionError(f"no formula with {operation} is defined at {point}")

"""Budgets and costs that grow with the number of parameters, such as 100 * (n + 1)."""

from functools import lru_cache

from nlp_framework.problem.parameters import read_constants
from nlp_framework.problem.reader import Place, Reader


def evaluate(formula: str | float, n: int, place: Place, reader: Reader | None = None) -> float:
    """`reader` lends an error its file and line."""
    own = Reader(reader.document if reader else None)
    read_constants(own, {"n": n})
    return own.number(formula, place)


@lru_cache(maxsize=4096)
def for_size(formula: str | float, n: int, name: str, least: float) -> float:
    """The value of the setting `name`, which must be finite and at least `least`."""
    value = evaluate(formula, n, (name,))
    if not least <= value < 2**62:
        found = f"{formula!r:.60} is {value:g} for n = {n}" if isinstance(formula, str) else f"found {value:g}"
        raise Reader().error((name,), f"expected a finite number of at least {least:g}, but {found}")
    return value

"""The registry. A family is a function from a NumPy generator to a `Natural`; a module lists its own in FAMILIES.

The judge relies on two things. `best` and `others` cover every local minimum, and an unbounded problem has none. And
the violation of a feasible problem has no local minimum outside the feasible set.
"""

import zlib

import numpy as np

from ..case import DISGUISES, Case, disguised
from . import applied, black_boxes, dynamic, fits, flat, no_minimum, units
from .parts import Family

FAMILIES: dict[str, Family] = {
    name: family
    for module in (flat, units, black_boxes, fits, no_minimum, applied, dynamic)
    for name, family in module.FAMILIES.items()
}


def draw(family_name: str, seed: int) -> Case:
    """The seeds take the disguises in turn. A case does not depend on which other families there are."""
    rng = np.random.default_rng([zlib.crc32(family_name.encode()), seed])
    return disguised(f"{family_name}:{seed}", FAMILIES[family_name](rng), DISGUISES[seed % len(DISGUISES)], rng)

from collections.abc import Iterable
from typing import NamedTuple

class Usage(NamedTuple):
    given: frozenset[str]
    ignored: tuple[tuple[str, str], ...]
    seen: int
    missed: int

def idle_options(usages: Iterable[Usage]) -> list[str]: ...

from collections.abc import Iterator
from typing import Any

from nlp_framework.expressions.graph import Graph

SYMBOLS: dict[int, str]

def find_faults(
    graph: Graph, roots: list[Any], inputs: Any, input_names: Any, columns: Any = (), column_names: Any = ()
) -> Iterator[tuple[int, str]]: ...

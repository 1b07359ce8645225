from typing import Any, final

COUNTS: frozenset[str]
MARKS: frozenset[str]

@final
class History: ...

def read_rows(names: list[Any], numbers: Any, first_iteration: int = 0) -> list[dict[str, Any]]: ...

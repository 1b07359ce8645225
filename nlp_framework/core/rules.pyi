from typing import Any, Self

RULE_NAMES: dict[str, int]

class Rules:
    def __new__(cls, options: dict[str, Any], maximize: bool) -> Self: ...

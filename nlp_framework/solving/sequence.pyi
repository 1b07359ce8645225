from typing import Any

from nlp_framework.core.run import Method

class Stage:
    def __init__(self, solver: Any, options: dict[str, Any], label: str, iterations: int) -> None: ...
    @property
    def label(self) -> str: ...

class Sequence(Method): ...

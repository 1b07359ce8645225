from collections.abc import Callable
from typing import Any

class Shortcuts:
    def __init__(self, run: Any, make_method: Callable[[Any], Any]) -> None: ...

def with_shortcuts(run: Any, make_method: Callable[[Any], Any]) -> Any: ...

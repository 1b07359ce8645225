from collections.abc import Callable
from typing import Any

def with_shortcuts(run: Any, make_method: Callable[[Any], Any]) -> Any: ...

from typing import Any, Self

class Differences:
    def __new__(cls, n: int, *_rest: Any) -> Self: ...

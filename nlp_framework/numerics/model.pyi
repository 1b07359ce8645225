from typing import Any, Self

from nlp_framework.numerics.active_set import ActiveSet

class Model:
    storage: str
    def __new__(cls, region: ActiveSet, hescal: int = 0, *_rest: Any, **_options: Any) -> Self: ...

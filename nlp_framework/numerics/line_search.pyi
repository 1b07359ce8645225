from typing import Any, Self

from nlp_framework.numerics.active_set import ActiveSet
from nlp_framework.numerics.line import Line

class LineSearch(Line):
    def __new__(
        cls, region: ActiveSet, method: int = 2, precision: float = 0.4, dampstep: Any = None, instep: Any = None
    ) -> Self: ...

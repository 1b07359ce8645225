from typing import Self, final

from numpy.typing import ArrayLike

from nlp_framework.linalg.sparse import Pattern
from nlp_framework.linalg.watch import Watch

@final
class Analysis:
    def __new__(cls, lower: Pattern, hollow: ArrayLike | None = None, watch: Watch | None = None) -> Self: ...
    @property
    def n(self) -> int: ...
    @property
    def complete(self) -> bool: ...
    @property
    def flops(self) -> float: ...
    @property
    def entries(self) -> float: ...

from typing import Any, Self

from nlp_framework.core.run import Run

class Subproblem:
    def __new__(cls, run: Run, scaled: bool = False, linear_tolerance: Any = None) -> Self: ...

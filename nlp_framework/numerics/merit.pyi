from typing import Any, Self

from nlp_framework.numerics.line import Line
from nlp_framework.numerics.subproblem import Subproblem

class Merit(Line):
    def __new__(cls, sub: Subproblem, wanted: int, precision: float) -> Self: ...

class ExactPenalty(Merit):
    def __new__(cls, *_arguments: Any) -> Self: ...

class AugmentedLagrangian(Merit):
    def __new__(cls, *_arguments: Any) -> Self: ...

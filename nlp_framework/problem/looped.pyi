from typing import Any, Self

from nlp_framework.core.evaluator import Evaluator

class LoopedEvaluator(Evaluator):
    def __new__(cls, formulas: Any) -> Self: ...

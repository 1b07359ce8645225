from typing import Any, Self

from nlp_framework.core.evaluator import Evaluator

class CompiledEvaluator(Evaluator):
    def __new__(cls, formulas: Any, block: Any = None, row_count: int = 0) -> Self: ...

from typing import Any, Self

from nlp_framework.core.evaluator import Evaluator

class CallableEvaluator(Evaluator):
    def __new__(
        cls,
        n: int,
        parts: list[Any],
        least_squares: bool,
        undefined_on: tuple[type[Exception], ...] = (),
        watch: Any = None,
        layout: Any = None,
    ) -> Self: ...

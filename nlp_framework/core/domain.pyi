from typing import Any, Self

from nlp_framework.errors import ProblemError

def altered(problem: Any) -> ProblemError: ...

class Domain:
    def __new__(cls, problem: Any) -> Self: ...

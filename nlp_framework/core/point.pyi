from typing import Self

from nlp_framework.linalg.memory import Arena

class Point:
    def __new__(cls, n: int, nonlinear: int, arena: Arena) -> Self: ...

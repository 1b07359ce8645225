from typing import Self

class QP:
    def __new__(cls, n: int, m: int) -> Self: ...

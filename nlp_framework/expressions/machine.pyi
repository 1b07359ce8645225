from typing import Self

from nlp_framework.expressions.tape import Tape

class Machine:
    def __new__(cls, tape: Tape, rows: int = 0) -> Self: ...

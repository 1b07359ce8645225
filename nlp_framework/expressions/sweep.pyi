from typing import Any, Self

import numpy as np

from nlp_framework.expressions.tape import Tape
from nlp_framework.linalg.watch import Watch

class Sweep:
    def __new__(cls, tape: Tape, rows: int, watch: Watch) -> Self: ...

def pack(columns: list[Any], rows: int) -> tuple[np.ndarray, bool]: ...
def tabulate(tape: Tape, inputs: Any, block: Any, rows: int, derivatives: bool = False) -> np.ndarray: ...

from typing import Self

from nlp_framework.core.run import Run

class Judge:
    def __new__(cls, run: Run) -> Self: ...

from typing import Any, Self

from nlp_framework.core.run import Run

class ActiveSet:
    def __new__(
        cls, run: Run, lcepsilon: Any = None, lcdeact: Any = None, lcsingular: Any = None, max_step: Any = None
    ) -> Self: ...

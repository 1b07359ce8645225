from typing import Any

from nlp_framework.core.run import Method, Run
from nlp_framework.numerics.line_search import LineSearch
from nlp_framework.registry.solver import Solver

class ConjugateGradient(Method):
    def __init__(self, run: Run, search: LineSearch, update: str, restart: Any) -> None: ...

conjugate_gradient: Solver

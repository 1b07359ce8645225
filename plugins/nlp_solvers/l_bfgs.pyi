from nlp_framework.core.run import Method, Run
from nlp_framework.numerics.line_search import LineSearch
from nlp_framework.registry.solver import Solver

class LimitedMemory(Method):
    def __init__(self, run: Run, search: LineSearch, memory: int, scale: bool | None, instep: float) -> None: ...

l_bfgs: Solver

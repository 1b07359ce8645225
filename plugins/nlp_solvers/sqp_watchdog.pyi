from nlp_framework.core.run import Method, Run
from nlp_framework.numerics.subproblem import Subproblem
from nlp_framework.registry.solver import Solver

class Watchdog(Method):
    def __init__(self, run: Run, sub: Subproblem, update: str, version: int, instep: float) -> None: ...

sqp_watchdog: Solver

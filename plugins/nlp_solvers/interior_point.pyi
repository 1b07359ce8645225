from nlp_framework.core.run import Method, Run
from nlp_framework.registry.solver import Solver

class InteriorPoint(Method):
    def __init__(self, run: Run, memory: int, adaptive: bool, first_mu: float, scale: bool | None) -> None: ...

interior_point: Solver

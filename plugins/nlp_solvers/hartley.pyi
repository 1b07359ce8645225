from nlp_framework.core.run import Method, Run
from nlp_framework.numerics.active_set import ActiveSet
from nlp_framework.registry.solver import Solver

class Hartley(Method):
    def __init__(self, run: Run, region: ActiveSet, beta: float, interpolate: bool) -> None: ...

hartley: Solver

from nlp_framework.core.run import Method, Run
from nlp_framework.numerics.active_set import ActiveSet
from nlp_framework.registry.solver import Solver

class Dls(Method):
    def __init__(
        self, run: Run, region: ActiveSet, damping: float, factor: float, weights: str, search: str
    ) -> None: ...

dls: Solver

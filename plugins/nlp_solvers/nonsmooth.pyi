from nlp_framework.core.run import Method, Run
from nlp_framework.registry.solver import Solver

class Smoothing(Method):
    def __init__(self, run: Run, inner: Method, widest: float) -> None: ...

class Lead(Method):
    def __init__(self, run: Run) -> None: ...

smoothing: Solver
lead: Solver

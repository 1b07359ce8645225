from nlp_framework.core.run import Run
from nlp_framework.registry.solver import Solver
from nlp_framework.solving.sequence import Sequence

class Auto(Sequence):
    def __init__(self, run: Run) -> None: ...

auto: Solver

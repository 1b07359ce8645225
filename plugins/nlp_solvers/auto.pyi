from nlp_framework.core.run import Run
from nlp_framework.core.session import Supervisor
from nlp_framework.registry.solver import Solver

class Auto(Supervisor):
    def __init__(self, run: Run) -> None: ...

auto: Solver

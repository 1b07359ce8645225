from nlp_framework.core.run import Method, Run
from nlp_framework.numerics.line_search import LineSearch
from nlp_framework.numerics.newton import NewtonModel
from nlp_framework.registry.solver import Solver

class Newton(Method):
    def __init__(self, run: Run, model: NewtonModel, search: LineSearch) -> None: ...

class NewtonRidge(Method):
    def __init__(self, run: Run, model: NewtonModel) -> None: ...

newton: Solver

newton_ridge: Solver

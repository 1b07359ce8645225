from nlp_framework.core.run import Method, Run
from nlp_framework.numerics.line_search import LineSearch
from nlp_framework.numerics.secant import SecantModel
from nlp_framework.registry.solver import Solver

class QuasiNewton(Method):
    def __init__(self, run: Run, model: SecantModel, search: LineSearch) -> None: ...

quasi_newton: Solver

from typing import final

from nlp_framework.core.run import Method, Run
from nlp_framework.numerics.lagrangian import LagrangianHessian
from nlp_framework.numerics.subproblem import Subproblem
from nlp_framework.registry.solver import Solver

@final
class Sqp(Method):
    def __init__(self, run: Run, sub: Subproblem, hessian: LagrangianHessian, function_precision: float) -> None: ...
    crash_tolerance: float
    step_limit: float
    line_search_tolerance: float
    optimality_tolerance: float
    nonlinear_tolerance: float
    infinite_step: float
    keep_feasible: bool

sqp: Solver

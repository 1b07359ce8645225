from typing import Any, Self

from nlp_framework.numerics.subproblem import Subproblem

class LagrangianHessian:
    def __new__(cls, sub: Subproblem, *_rest: Any) -> Self: ...

class SecantLagrangian(LagrangianHessian):
    def __new__(cls, sub: Subproblem, dfp: bool, scale_first: bool) -> Self: ...

class GaussNewtonLagrangian(LagrangianHessian):
    def __new__(cls, sub: Subproblem) -> Self: ...

class ExactLagrangian(LagrangianHessian):
    def __new__(cls, sub: Subproblem) -> Self: ...

from nlp_framework.core.run import Method, Run
from nlp_framework.numerics.trust_region import TrustRegion
from nlp_framework.registry.solver import Solver

class TrustLoop(Method):
    def __init__(self, run: Run, region: TrustRegion) -> None: ...

levmar: Solver

trust_region: Solver

dogleg: Solver

from typing import Any, Self

from nlp_framework.numerics.gauss_newton import GaussNewtonModel
from nlp_framework.numerics.trust_region import TrustRegion

class AcceleratedRegion(TrustRegion):
    def __new__(cls, model: GaussNewtonModel, *_rest: Any) -> Self: ...

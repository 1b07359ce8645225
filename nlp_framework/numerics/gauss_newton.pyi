from typing import Self

from nlp_framework.numerics.active_set import ActiveSet
from nlp_framework.numerics.model import Model

class GaussNewtonModel(Model):
    def __new__(cls, region: ActiveSet, hescal: int = 1, shortest: bool = False) -> Self: ...

from enum import IntEnum
from typing import Self

from nlp_framework.numerics.model import Model

class RadiusRule(IntEnum):
    MORE = 0
    SAS = 1
    DOGLEG = 2

class TrustRegion:
    def __new__(cls, model: Model, rule: RadiusRule, instep: float = 1) -> Self: ...

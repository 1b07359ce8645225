from typing import Any, Self

from nlp_framework.numerics.active_set import ActiveSet
from nlp_framework.numerics.model import Model

class SecantModel(Model):
    def __new__(
        cls, region: ActiveSet, hescal: int = 0, update: str = "dbfgs", restart: Any = None, scale_first: bool = True
    ) -> Self: ...

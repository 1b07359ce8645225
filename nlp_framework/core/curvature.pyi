from typing import Self

from nlp_framework.core.probe import Probe

class NewtonStep:
    def __new__(cls, probe: Probe) -> Self: ...

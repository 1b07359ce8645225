from typing import Self

from nlp_framework.core.domain import Domain
from nlp_framework.core.evaluator import Evaluator
from nlp_framework.core.point import Point
from nlp_framework.linalg.working_set import WorkingSet

class Probe:
    def __new__(cls, domain: Domain, evaluator: Evaluator, working: WorkingSet, point: Point) -> Self: ...

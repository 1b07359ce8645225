from typing import Self

from nlp_framework.linalg.working_set import Follower

class Factor(Follower):
    def __new__(cls, n: int) -> Self: ...

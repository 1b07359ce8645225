from enum import IntEnum
from typing import final

class Algebra(IntEnum):
    DENSE = 0
    SPARSE_NEWTON = 1
    SPARSE_GAUSS_NEWTON = 2
    SPARSE_LANCZOS = 3

@final
class Site: ...

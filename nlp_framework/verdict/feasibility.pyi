from enum import IntEnum

class Algebra(IntEnum):
    DENSE = 0
    SPARSE_NEWTON = 1
    SPARSE_GAUSS_NEWTON = 2
    SPARSE_LANCZOS = 3

class Site: ...

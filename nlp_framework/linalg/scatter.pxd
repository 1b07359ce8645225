# Numbers in no pattern, for directions that must break any symmetry. They repeat exactly, on every machine.

cdef inline double scatter(int index, int seed) noexcept nogil:
    """Of either sign, and between 0.5 and 1 in size, so that no component is left out."""
    cdef unsigned int h = (<unsigned int>index + 1) * 0x9E3779B1U ^ (<unsigned int>seed + 1) * 0x85EBCA6BU
    h = (h ^ (h >> 15)) * 0x2C1B3C6DU
    h = (h ^ (h >> 12)) * 0x297A2D39U
    h ^= h >> 15
    return (0.5 + (h >> 8) / 33554432.0) * (1 if h & 1 else -1)

"""Linear algebra on several small least-squares problems at once, one in each lane of a vector."""

from nlp_framework.linalg.simd import LEVELS, selected

cdef extern from "nlp_framework/linalg/lanes_dispatch.h":
    const LaneKernels** LANE_KERNELS


cdef const LaneKernels* lane_kernels() except NULL:
    return LANE_KERNELS[<int>LEVELS.index(selected())]

"""The choice of instruction set. The environment variable NLP_SIMD can cap it."""

import os

cdef extern from "nlp_framework/linalg/dispatch.h":
    int install_kernels(Kernels* table, int most)

LEVELS = ("portable", "avx2", "avx512")
cdef dict FORMER_NAMES = {"avx2+libmvec": "avx2"}

cdef Kernels table
cdef int level


cdef Kernels* kernel_table() noexcept nogil:
    return &table


def select(name):
    """Use the best kernels that this machine has, up to the named level. Not while a solve is running."""
    global level
    name = FORMER_NAMES.get(name, name)
    if name not in LEVELS:
        raise ValueError(f"NLP_SIMD must be one of {', '.join(LEVELS)}, not {name!r}")
    level = install_kernels(&table, LEVELS.index(name))
    return selected()


def selected():
    """The name of the kernels in use."""
    return LEVELS[level]


select(os.environ.get("NLP_SIMD") or LEVELS[-1])

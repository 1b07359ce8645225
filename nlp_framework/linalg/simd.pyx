"""The choice of instruction set. The environment variable NLP_SIMD can cap it."""

import os

cdef extern from "nlp_framework/linalg/dispatch.h":
    int install_kernels(Kernels* table, int most)

LEVELS = ("portable", "avx2", "avx512")
cdef dict FORMER_NAMES = {"avx2+libmvec": "avx2"}
# In the order of kernels.h
cdef list KERNEL_NAMES = """add sub mul div mulz pow mod atan2 min max lt le eq ne copy neg abs sign sqrt
    exp expm1 log log10 log1p sin cos tan asin acos atan sinh cosh tanh erf erfc""".split()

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


def run_kernel(name, out, a, b=None):
    """For tests: out = name(a, b) by the kernel in use. The arrays may overlap exactly, and one operand may be a single
    number. The kernel "sincos" puts its cosines in b."""
    cdef double[::1] result = out, left = a, right = a if b is None else b
    cdef int n = len(result), shape = LEFT_SCALAR if len(left) == 1 else RIGHT_SCALAR if len(right) == 1 else 0
    cdef int op = OP_SIN if name == "sincos" else KERNEL_NAMES.index(name)
    lengths = sorted([len(left), len(right)])
    if not n or n % LANES or not (lengths == [n, n] or lengths == [1, n] and op < OP_COPY):
        raise ValueError(f"the blocks must have one length, a multiple of {LANES}")
    if name == "sincos":
        table.sincos(n, &result[0], &right[0], &left[0])
    else:
        table.block[op * SHAPES + shape](n, &result[0], &left[0], &right[0])


select(os.environ.get("NLP_SIMD") or LEVELS[-1])

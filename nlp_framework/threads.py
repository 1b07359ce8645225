"""How many threads a computation may use."""

import os
from numbers import Integral

from nlp_framework.errors import PluginError

VARIABLES = ("NLP_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


def thread_count(threads: int | None) -> int:
    """The argument; else the first of VARIABLES that is set; else the processors that this process may use."""
    if threads is not None:
        if isinstance(threads, bool) or not isinstance(threads, Integral) or threads < 1:
            raise PluginError(f"'threads' must be a positive whole number, not {threads!r:.60}.")
        return min(int(threads), 64)
    for name in VARIABLES:
        value = os.environ.get(name, "").partition(",")[0].strip()
        if value.isdecimal() and int(value) > 0:
            return min(int(value), 64)
    return min(len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1, 64)

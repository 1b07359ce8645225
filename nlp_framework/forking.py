"""Forking a process that may have used OpenMP."""

import contextvars
import os
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NoReturn


def thread_pools() -> Any:
    """Those of the libraries that are loaded. None without threadpoolctl, which a plugin's asv environment lacks."""
    try:
        from threadpoolctl import ThreadpoolController
    except ImportError:
        return None
    return ThreadpoolController()


def fork(child: Callable[[], NoReturn]) -> int:
    """Run `child` in a new process, and return its id.

    GNU OpenMP keeps a pool for each thread that has entered a parallel region. A fork of that thread inherits the pool
    without its threads, and waits for them for ever. A new thread has no pool, so that is what forks.
    """

    def start() -> int:
        if not (pid := os.fork()):
            child()
        return pid

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".* is multi-threaded", DeprecationWarning)  # the libraries' threads are idle
        # Only where it is needed, since the child would not own the locks that this thread holds, as during an import.
        if not ((pools := thread_pools()) and pools.select(user_api="openmp")):
            return start()
        with ThreadPoolExecutor(1) as thread:
            return thread.submit(contextvars.copy_context().run, start).result()

"""File descriptors whose closing is a signal, so that a forked process must not hold them open."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

_private: set[int] = set()


@contextmanager
def keep_from_forks(descriptor: int) -> Iterator[int]:
    """Own the descriptor: close it on leaving, and let go of it in every fork until then."""
    _private.add(descriptor)
    try:
        yield descriptor
    finally:
        _private.discard(descriptor)
        os.close(descriptor)


def _let_go() -> None:
    # The numbers stay in use, so that whatever closes them later closes nothing else.
    while _private:
        null = os.open(os.devnull, os.O_RDONLY)
        os.dup2(null, _private.pop(), inheritable=False)
        os.close(null)


os.register_at_fork(after_in_child=_let_go)

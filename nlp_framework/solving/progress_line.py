"""The line on which a long solve shows its progress, if standard error is a terminal."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar

_ERASE = "\x1b[K"  # from the cursor to the end of the line
_PAUSE = 0.25  # seconds between two versions of the line: faster ones cannot be read

_hidden = ContextVar("hidden", default=False)


@contextmanager
def progress_hidden(hidden: bool = True) -> Iterator[None]:
    """No solve within shows its progress."""
    token = _hidden.set(hidden or _hidden.get())
    try:
        yield
    finally:
        _hidden.reset(token)


def _is_wanted() -> bool:
    processes = sys.modules.get("multiprocessing")
    is_worker = processes is not None and processes.parent_process() is not None
    return not (_hidden.get() or is_worker or os.environ.get("NLP_PROGRESS") == "0" or os.environ.get("TERM") == "dumb")


def _is_in_background(terminal: int) -> bool:
    try:
        return os.tcgetpgrp(terminal) != os.getpgrp()
    except OSError:  # it is not the terminal that controls this process
        return False


def describe(seconds: float, method: str, state: tuple[int, float, float] | None, constrained: bool) -> str:
    """`state` is the iteration, the objective and the violation, once there is an iterate."""
    minutes, rest = divmod(int(seconds), 60)
    parts = [f"{minutes}:{rest:02}", method.partition("[")[0]]
    if state is not None:
        parts += [f"iteration {state[0]:,}", f"objective {state[1]:.8g}"]
        parts += [f"violation {state[2]:.2g}"] if constrained else []
    return "".join(letter if letter.isprintable() else "?" for letter in "  ".join(parts))


class ProgressLine:
    """A terminal that has gone away must not end the solve, so errors in writing are passed over."""

    def __init__(self) -> None:
        self.stream, self.due, self.is_shown, self.is_wanted = sys.stderr, 0.0, False, False
        with suppress(AttributeError, OSError, ValueError):
            self.is_wanted = self.stream.isatty() and _is_wanted()

    def show(self, seconds: float, method: str, state: tuple[int, float, float] | None, constrained: bool) -> None:
        if not self.is_wanted or seconds < self.due:
            return
        self.due = seconds + _PAUSE
        with suppress(AttributeError, OSError, ValueError):
            terminal = self.stream.fileno()
            if not _is_in_background(terminal):
                width = os.get_terminal_size(terminal).columns or 80
                self.is_shown = True
                # A line that wrapped could not be taken back.
                self._write(describe(seconds, method, state, constrained)[: width - 1])

    def clear(self) -> None:
        if self.is_shown:
            with suppress(OSError, ValueError):
                self._write("")

    def _write(self, text: str) -> None:
        # The cursor goes back to the margin, where whatever else is printed expects it.
        self.stream.write(f"\r{text}{_ERASE}\r")
        self.stream.flush()

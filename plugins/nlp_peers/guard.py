"""Carries exceptions across a library written in C++, which would print, wrap or lose them."""

import signal
import threading
from collections.abc import Callable
from typing import Any


class Guard:
    """Keeps the first exception of any call made through it, and raises it when its `with` block ends."""

    def __init__(self) -> None:
        self.error: BaseException | None = None
        self._calling = False
        self._handler: Any = None

    def call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """What the function returns, or None once any has raised."""
        try:
            self._calling = True
            return None if self.error is not None else function(*arguments)
        except BaseException as error:
            self.error = error
            return None
        finally:
            self._calling = False

    def _interrupt(self, *arguments: Any) -> None:
        """Ctrl-C can also come while the library itself is at work, or unwinds from a limit. It outranks the limit."""
        try:
            self._handler(*arguments)
        except BaseException as error:
            self.error = error
            if self._calling:
                raise

    def __enter__(self) -> "Guard":
        if threading.current_thread() is threading.main_thread() and callable(signal.getsignal(signal.SIGINT)):
            self._handler = signal.signal(signal.SIGINT, self._interrupt)
        return self

    def __exit__(self, *_: object) -> None:
        if self._handler is not None:
            signal.signal(signal.SIGINT, self._handler)
        # Its traceback leads through the library's object back to this one, in a cycle that the collector cannot see.
        error, self.error = self.error, None
        if error is not None:
            raise error

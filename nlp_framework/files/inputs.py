"""Keeps a command from replacing a file that it has read."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any

from nlp_framework.errors import NlpError

_guards: list[set[str]] = []


@contextmanager
def protecting_inputs(*known: str | os.PathLike[str]) -> Iterator[None]:
    """Within this block, `check_not_input` refuses these files, and each that Python has opened to read since it began.

    The interpreter itself reports them, so the data of a problem in a .py file or of a plugin's format count too.
    """
    _listen()
    _guards.append({os.path.abspath(path) for path in known})
    try:
        yield
    finally:
        _guards.pop()


def check_not_input(path: str | os.PathLike[str]) -> None:
    """Under any name: a link, or another letter case where the file system ignores it."""
    for source in (source for read in _guards for source in sorted(read)):
        same = os.path.abspath(path) == source
        with suppress(OSError, ValueError):
            same = os.path.samefile(path, source)
        if same:
            raise NlpError(
                f"Writing {os.fspath(path)} would overwrite one of this command's inputs. Choose another name."
            )


@cache
def _listen() -> None:
    sys.addaudithook(_note)  # a hook cannot be removed, so there is only ever one


def _note(event: str, arguments: tuple[Any, ...]) -> None:
    if event == "open" and _guards and not isinstance(arguments[0], int) and not arguments[2] & os.O_WRONLY:
        with suppress(OSError, ValueError):
            if os.path.isfile(arguments[0]):
                _guards[-1].add(os.path.abspath(os.fsdecode(arguments[0])))

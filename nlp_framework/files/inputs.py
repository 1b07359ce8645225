"""Keeps a command from replacing a file that it has read."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from typing import Any

from nlp_framework.errors import NlpError

_guards: ContextVar[tuple[set[str], ...]] = ContextVar("guards", default=())


@contextmanager
def protecting_inputs(*known: str | os.PathLike[str], any_reader: bool = True) -> Iterator[set[str]]:
    """Within this block, `check_not_input` refuses these files and each that is read. It yields them all.

    With `any_reader` the interpreter itself reports what is opened, so the data of a problem in a .py file count too.
    That hook cannot be removed, and so is not for a caller's own process.
    """
    if any_reader:
        _listen()
    _guards.set((*_guards.get(), read := {os.path.abspath(path) for path in known}))
    try:
        yield read
    finally:
        _guards.set(_guards.get()[:-1])


def note_input(path: str | os.PathLike[str]) -> None:
    for read in _guards.get():
        read.add(os.path.abspath(os.fsdecode(path)))


def check_not_input(path: str | os.PathLike[str]) -> None:
    """Under any name: a link, or another letter case where the file system ignores it."""
    for source in (source for read in _guards.get() for source in sorted(read)):
        same = os.path.abspath(path) == source
        with suppress(OSError, ValueError):
            same = os.path.samefile(path, source)
        if same:
            raise NlpError(f"Writing {os.fspath(path)} would overwrite one of the inputs. Choose another name.")


@cache
def _listen() -> None:
    sys.addaudithook(_note)


def _note(event: str, arguments: tuple[Any, ...]) -> None:
    if event == "open" and _guards.get() and not isinstance(arguments[0], int) and not arguments[2] & os.O_WRONLY:
        with suppress(OSError, ValueError):
            if os.path.isfile(arguments[0]):
                note_input(arguments[0])

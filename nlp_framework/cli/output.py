"""Printing. Users' text stays text: it is never read as markup, and cannot steer the terminal."""

import json
import os
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout, suppress
from typing import Any

from nlp_framework.cli.tables import fold, lay_out, terminal_width
from nlp_framework.solving.result import plain

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def printable(text: str, lines: bool = False) -> str:
    return _CONTROL.sub(lambda found: "\n" if lines and found[0] == "\n" else repr(found[0])[1:-1], text)


def say(text: str = "") -> None:
    print(printable(text, lines=True))


def explain(text: str) -> None:
    """Sentences, which a terminal gets folded between words."""
    width = terminal_width()
    say("\n".join(fold(printable(text), width)) if width else printable(text))


def print_folded(text: str) -> None:
    """Lines that are laid out already, and are folded only if they are too long."""
    for line in text.split("\n"):
        explain(line)


def warn(text: str) -> None:
    print(f"Warning: {printable(text, lines=True)}", file=sys.stderr)


def print_json(content: Any) -> None:
    print(json.dumps(plain(content), allow_nan=False, indent=1))


def cell(value: Any, digits: int = 6) -> str:
    value = value.tolist() if hasattr(value, "tolist") else value  # a plugin's history column may hold an array
    if value is None or value != value:
        return ""
    return f"{value:.{digits}g}" if isinstance(value, float) else printable(str(value))


def print_table(
    header: Sequence[str], rows: Iterable[Sequence[Any]], digits: int = 6, left: int = 1, headings: int = 0
) -> None:
    """The first `left` columns are text, and the first `headings` of them may become headings: see `lay_out`."""
    cells = [[cell(value, digits) for value in row] for row in rows]
    for line in lay_out([printable(name) for name in header], cells, left, headings, terminal_width()):
        print(line)


@contextmanager
def quiet_stdout() -> Iterator[None]:
    """Send whatever plugins print, from Python or from C, to standard error."""
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        if "ctypes" in sys.modules:
            with suppress(OSError, AttributeError):
                sys.modules["ctypes"].CDLL(None).fflush(None)
        os.dup2(saved, 1)
        os.close(saved)

"""Printing. Users' text stays text: it is never read as markup, and cannot steer the terminal."""

import json
import os
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout, suppress
from typing import Any

from nlp_framework.solving.result import plain

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def printable(text: str, lines: bool = False) -> str:
    return _CONTROL.sub(lambda found: "\n" if lines and found[0] == "\n" else repr(found[0])[1:-1], text)


def say(text: str = "") -> None:
    print(printable(text, lines=True))


def warn(text: str) -> None:
    print(f"Warning: {printable(text, lines=True)}", file=sys.stderr)


def print_json(content: Any) -> None:
    print(json.dumps(plain(content), allow_nan=False, indent=1))


def cell(value: Any, digits: int = 6) -> str:
    value = value.tolist() if hasattr(value, "tolist") else value  # a plugin's history column may hold an array
    if value is None or value != value:
        return ""
    return f"{value:.{digits}g}" if isinstance(value, float) else printable(str(value))


def print_table(header: Sequence[str], rows: Iterable[Sequence[Any]], digits: int = 6, left: int = 1) -> None:
    """Columns in plain text. The first `left` are aligned left. A line is never cut or folded, so it can be piped."""
    from rich.cells import cell_len

    lines = [list(header), *([cell(value, digits) for value in row] for row in rows)]
    widths = [max(cell_len(line[k]) for line in lines) for k in range(len(header))]
    lines.insert(1, ["-" * width for width in widths])
    for line in lines:
        gaps = [" " * (width - cell_len(text)) for text, width in zip(line, widths, strict=True)]
        print("  ".join(text + gaps[k] if k < left else gaps[k] + text for k, text in enumerate(line)).rstrip())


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

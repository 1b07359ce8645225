"""The flags that several commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer

from nlp_framework.cli.output import quiet_stdout
from nlp_framework.errors import ProblemError
from nlp_framework.registry.options import parse_value
from nlp_framework.registry.plugins import register

Plugins = Annotated[
    list[Path] | None, typer.Option("--plugin", metavar="FILE.py", help="Load the solvers and sources in this file.")
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON, and nothing else, on standard output.")]
Constants = Annotated[
    list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="Override a constant of the problem.")
]
Threads = Annotated[int | None, typer.Option(min=1, help="How many threads to use at most.")]


def load_plugins(paths: list[Path] | None) -> None:
    with quiet_stdout():
        for path in paths or ():
            register(path)


def assignments(texts: list[str] | None, flag: str) -> dict[str, Any]:
    """NAME=VALUE pairs."""
    pairs = {}
    for text in texts or ():
        name, equals, value = (part.strip() for part in text.partition("="))
        if not (name and equals and value):
            raise ProblemError(f"{flag} takes NAME=VALUE, not '{text[:60]}'.")
        if name in pairs:
            raise ProblemError(f"{flag} gives '{name}' twice.")
        pairs[name] = parse_value(value)
    return pairs

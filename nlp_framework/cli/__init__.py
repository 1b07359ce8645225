"""The command `nlp`. Each subcommand is a module with a function `command`, imported only when it is used."""

import os
import sys
import warnings
from importlib import import_module
from typing import Any

from nlp_framework.errors import NlpError

COMMANDS = ("solve", "fit", "bench", "report", "compare", "solvers", "problems", "new-plugin", "check")


def application(names: tuple[str, ...] = COMMANDS) -> Any:
    import typer

    from nlp_framework import __version__

    def show_version(wanted: bool) -> None:
        if wanted:
            print(f"nlp-framework {__version__}")
            raise typer.Exit

    app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)

    @app.callback()
    def root(
        version: bool = typer.Option(
            False, "--version", callback=show_version, is_eager=True, help="Print the version."
        ),
    ) -> None:
        """Solve, fit and compare: nonlinear least squares and nonlinear programming."""

    for name in names:
        app.command(name)(import_module(f"{__name__}.{name.replace('-', '_')}").command)
    return app


def main(arguments: list[str] | None = None) -> None:
    """Exit with 0 when done; 1 for no solution, a failed check or a regression; 2 for bad input."""
    from nlp_framework.cli.output import printable, warn

    arguments = sys.argv[1:] if arguments is None else arguments
    warnings.showwarning = lambda message, *_, **__: warn(str(message))
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        application((arguments[0],) if arguments and arguments[0] in COMMANDS else COMMANDS)(arguments, prog_name="nlp")
    except NlpError as error:
        print(f"Error: {printable(str(error), lines=True)}", file=sys.stderr)
        sys.exit(2)
    except MemoryError:
        print("Error: there is not enough memory for this problem.", file=sys.stderr)
        sys.exit(2)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)

"""`nlp check`."""

from typing import Annotated

import typer

from nlp_framework.cli.options import Json, Plugins, load_plugins
from nlp_framework.cli.output import print_folded, print_json, quiet_stdout
from nlp_framework.conformance import check


def command(
    solver: Annotated[str, typer.Argument(help="A name, with any options in brackets: mdls[damping=0.01].")],
    timeout: Annotated[float, typer.Option(metavar="SECONDS", help="How long one check may take.")] = 20.0,
    as_json: Json = False,
    plugins: Plugins = None,
) -> None:
    """Check that a solver solves easy problems, keeps to bounds and limits, survives NaN and repeats exactly."""
    load_plugins(plugins)
    with quiet_stdout():
        report = check(solver, timeout=timeout)
    if as_json:
        print_json(report.to_dict())
    else:
        print_folded(str(report))
    raise typer.Exit(0 if report.passed else 1)

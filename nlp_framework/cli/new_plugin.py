"""`nlp new-plugin`."""

from typing import Annotated

import typer

from nlp_framework.cli.options import Json, Plugins, load_plugins
from nlp_framework.cli.output import print_json, quiet_stdout, say
from nlp_framework.scaffold import new_plugin


def command(
    name: Annotated[str, typer.Argument(help="The name of the solver, and of the folder to write.")],
    cython: Annotated[bool, typer.Option("--cython", help="Write the solver in Cython.")] = False,
    as_json: Json = False,
    plugins: Plugins = None,
) -> None:
    """Write a small installable package with a working solver, a test and benchmarks."""
    load_plugins(plugins)
    with quiet_stdout():
        files = [str(path) for path in new_plugin(name, cython)]
    if as_json:
        print_json({"solver": name, "folder": name, "files": files})
        return
    say("\n  ".join(["Wrote:", *files]))
    steps = [f"pip install ./{name}", f"nlp check {name}", f"nlp bench mgh --solver {name} --solver quasi-newton"]
    say("\n  ".join(["Next:", *steps]))

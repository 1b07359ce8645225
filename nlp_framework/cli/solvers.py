"""`nlp solvers`."""

from typing import Annotated, Any

import typer

import nlp_framework as nlp
from nlp_framework.cli.options import Json, Plugins, load_plugins
from nlp_framework.cli.output import explain, print_json, print_table, quiet_stdout, say
from nlp_framework.registry.options import COMMON, REQUIRED, describe_kind
from nlp_framework.registry.plugins import registry
from nlp_framework.registry.solver import KINDS


def command(
    name: Annotated[str | None, typer.Argument(help="Show this solver's options.")] = None,
    as_json: Json = False,
    plugins: Plugins = None,
) -> None:
    """List the solvers, or one solver's options."""
    load_plugins(plugins)
    with quiet_stdout():
        entries = [describe(solver) for solver in ([registry.solver(name)] if name else nlp.solvers())]
    if as_json:
        print_json(entries)
    elif name:
        (entry,) = entries
        explain(f"{entry['name']}: {entry['description']}")
        say()
        options = [(key, str(option["default"]), option["type"]) for key, option in entry["options"].items()]
        print_table(["option", "default", "takes"], options, left=3)
        say()
        explain(f"Every solver also takes: {', '.join(COMMON)}.")
    else:
        rows = [
            (
                entry["name"] + "".join(f" ({alias})" for alias in entry["aliases"]),
                "least squares" if entry["needs"] == "residuals" else "any",
                ", ".join(entry["handles"]) or "none",
                entry["description"],
            )
            for entry in entries
        ]
        print_table(["solver", "objective", "constraints", "method"], rows, left=4)


def describe(solver: nlp.Solver) -> dict[str, Any]:
    return {
        "name": solver.name,
        "aliases": solver.aliases,
        "description": solver.summary,
        "needs": solver.needs,
        "handles": [kind for kind in KINDS if kind in solver.handles],
        "options": {
            name: {
                "default": "required" if option.default is REQUIRED else option.default,
                "type": describe_kind(option.kind),
            }
            for name, option in solver.options.items()
        },
    }

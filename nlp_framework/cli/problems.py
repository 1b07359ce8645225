"""`nlp problems`."""

from typing import Annotated, Any

import typer

import nlp_framework as nlp
from nlp_framework.cli.options import Json, Plugins, load_plugins
from nlp_framework.cli.output import print_json, print_table, quiet_stdout
from nlp_framework.errors import suggestion


def command(
    catalog: Annotated[str | None, typer.Argument(help="List this catalog alone.")] = None,
    as_json: Json = False,
    plugins: Plugins = None,
) -> None:
    """List the catalogs' problems."""
    load_plugins(plugins)
    with quiet_stdout():
        names = nlp.problems()
        chosen = [name for name in names if catalog in (None, name, name.partition("/")[0])]
        if not chosen:
            catalogs = {name.partition("/")[0] for name in names}
            raise nlp.ProblemError(f"There is no catalog named '{catalog}'.{suggestion(catalog, catalogs)}")
        entries = [describe(name) for name in chosen]
    if as_json:
        print_json(entries)
    else:
        rows = [
            (entry["name"], ", ".join(entry["tags"]), entry["parameters"], entry["constraints"]) for entry in entries
        ]
        print_table(["problem", "tags", "parameters", "constraints"], rows, left=2)


def describe(name: str) -> dict[str, Any]:
    problem = nlp.load(name)
    return {
        "name": name,
        "description": problem.description,
        "tags": problem.tags,
        "parameters": problem.n,
        "constraints": len(problem.constraint_names),
        "starts": len(problem.starts),
    }

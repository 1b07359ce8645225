"""`nlp problems`."""

import re
from fnmatch import fnmatchcase
from math import inf
from typing import Annotated, Any

import typer

import nlp_framework as nlp
from nlp_framework.cli.options import Json, Plugins, load_plugins
from nlp_framework.cli.output import print_json, print_table, quiet_stdout
from nlp_framework.errors import suggestion
from nlp_framework.registry import python_files
from nlp_framework.registry.listing import KINDS, Listed, kind_of
from nlp_framework.registry.sources import search


def command(
    catalog: Annotated[
        str | None, typer.Argument(help='A catalog, a pattern such as "hs/1?" or "cutest:HS*", or a Python file.')
    ] = None,
    as_json: Json = False,
    plugins: Plugins = None,
    n: Annotated[
        str | None, typer.Option("--n", metavar="LOW:HIGH", help="Only these numbers of parameters: 2:10, :10, 5.")
    ] = None,
    kinds: Annotated[
        list[str] | None,
        typer.Option("--kind", metavar="KIND", help=f"Only this highest kind of constraint: {', '.join(KINDS)}."),
    ] = None,
) -> None:
    """List the catalogs' problems."""
    low, high = size_range(n)
    for kind in kinds or ():
        if kind not in KINDS:
            raise nlp.ProblemError(f"--kind takes {', '.join(KINDS)}, not '{kind[:60]}'.{suggestion(kind, KINDS)}")
    load_plugins(plugins)
    with quiet_stdout():
        found = find(catalog)
    entries = [entry for entry in found if low <= entry["parameters"] <= high and entry["kind"] in (kinds or KINDS)]
    if not entries:
        sizes = [entry["parameters"] for entry in found]
        present = [kind for kind in KINDS if any(entry["kind"] == kind for entry in found)]
        raise nlp.ProblemError(
            f"No problem is left once --n and --kind are applied. The sizes run from {min(sizes):,} to {max(sizes):,}, "
            f"and the kinds are {', '.join(present)}."
        )
    if as_json:
        print_json(entries)
    else:
        rows = [
            (entry["name"], ", ".join(entry["tags"]), entry["kind"], entry["parameters"], entry["constraints"])
            for entry in entries
        ]
        print_table(["problem", "tags", "kind", "parameters", "constraints"], rows, left=3)


def size_range(text: str | None) -> tuple[float, float]:
    if text is None:
        return 0, inf
    found = re.fullmatch(r"(\d{0,18})(:?)(\d{0,18})", text.strip())
    if not found or not found[0] or (found[3] and not found[2]):
        raise nlp.ProblemError(f"--n takes a whole number, or a range such as 2:10, :10 or 2:, not '{text[:60]}'.")
    low = int(found[1] or 0)
    high = low if not found[2] else int(found[3]) if found[3] else inf
    if low > high:
        raise nlp.ProblemError(f"--n {text} ends before it starts.")
    return low, high


def find(catalog: str | None) -> list[dict[str, Any]]:
    names = nlp.problems()
    chosen = [name for name in names if catalog in (None, name, name.partition("/")[0])]
    if not chosen and catalog is not None:
        if (found := search(catalog)) is not None:
            # A Python file has been run by now, so its problems cost nothing more.
            return [describe(entry.spec) if python_files.split(entry.spec) else outline(entry) for entry in found]
        chosen = [catalog] if python_files.split(catalog) else [name for name in names if fnmatchcase(name, catalog)]
    if not chosen:
        if any(sign in (catalog or "") for sign in "*?["):
            raise nlp.ProblemError(f"No catalog problem matches '{catalog}'.")
        catalogs = {name.partition("/")[0] for name in names} | {"cutest"}
        raise nlp.ProblemError(f"There is no catalog named '{catalog}'.{suggestion(catalog, catalogs)}")
    return [describe(name) for name in chosen]


def outline(entry: Listed) -> dict[str, Any]:
    """Of a problem that is not loaded."""
    sizes = {"parameters": entry.n, "constraints": entry.constraints}
    return {"name": entry.spec, "description": "", "tags": (), **sizes, "starts": 1, "kind": entry.kind}


def describe(name: str) -> dict[str, Any]:
    problem = nlp.load(name)
    return {
        "name": name,
        "description": problem.description,
        "tags": problem.tags,
        "parameters": problem.n,
        "constraints": len(problem.constraint_names),
        "starts": len(problem.starts),
        "kind": kind_of(problem),
    }

"""`nlp compare`."""

import math
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

import nlp_framework as nlp
from nlp_framework.cli.options import Json, Plugins, load_plugins
from nlp_framework.cli.output import cell, print_json, print_table, say, warn


class Cost(StrEnum):
    EVALUATIONS = "evaluations"
    ITERATIONS = "iterations"
    SECONDS = "seconds"


def command(
    old: Annotated[Path, typer.Argument(help="The folder of the earlier study.")],
    new: Annotated[Path, typer.Argument(help="The folder of the later study.")],
    cost: Annotated[Cost, typer.Option(help="What makes a run dearer.")] = Cost.EVALUATIONS,
    threshold: Annotated[float, typer.Option(metavar="RATIO", help="A run is dearer past this ratio.")] = 1.2,
    allow: Annotated[int, typer.Option(min=0, metavar="N", help="So many runs may be lost or dearer.")] = 0,
    as_json: Json = False,
    plugins: Plugins = None,
) -> None:
    """List what was lost, gained or became dearer between two studies. Exits with 1 on a regression."""
    from nlp_framework.harness.comparison import CHANGES, compare
    from nlp_framework.harness.exports import Layout

    if not 1 <= threshold < math.inf:
        raise nlp.NlpError(f"--threshold is a ratio of at least 1, such as 1.2 for a fifth more, not {threshold:g}.")
    load_plugins(plugins)
    studies = nlp.Study.open(old), nlp.Study.open(new)
    found = compare(*studies, cost.value, threshold, allow)
    for name in found["altered_problems"]:
        warn(f"The problem '{cell(name)}' is not the same in the two studies.")
    if as_json:
        print_json(found)
    else:
        case = Layout.of(studies[1].settings).case
        rows = [
            (change, *(run[name] for name in case), run["solver"], describe(run["old"]), describe(run["new"]))
            for change in CHANGES[:4]
            for run in found[change]
        ]
        if rows:
            header = ["change", *case, "solver", f"old ({cost})", f"new ({cost})"]
            print_table(header, rows, left=len(header))
            say()
        counts = ", ".join(f"{len(found[change]):,} {change}" for change in CHANGES[:4])
        say(f"{found['compared']:,} runs compared: {counts}.")
        if found["removed"] or found["added"]:
            say(f"{len(found['removed']):,} runs are in the old study alone, and {len(found['added']):,} in the new.")
        say("This is a regression." if found["regression"] else "No regression.")
    raise typer.Exit(1 if found["regression"] else 0)


def describe(run: dict[str, Any]) -> str:
    return run["outcome"] if run["cost"] is None else f"{run['outcome']} ({cell(run['cost'], 3)})"

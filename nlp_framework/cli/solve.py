"""`nlp solve`."""

import json
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

import nlp_framework as nlp
from nlp_framework import limits
from nlp_framework.cli.options import Constants, Json, Plugins, Threads, assignments, load_plugins
from nlp_framework.cli.output import print_json, print_table, quiet_stdout, say, warn
from nlp_framework.cli.results import MOST_LISTED, blaming_plugins, print_history, print_result
from nlp_framework.files.text import read_text
from nlp_framework.registry.options import parse_value
from nlp_framework.solving.progress_line import progress_hidden
from nlp_framework.solving.result import FORMAT
from nlp_framework.solving.warm_start import with_multipliers


def command(
    problem: Annotated[
        str, typer.Argument(help="A catalog name, a YAML file, a NIST .dat file, FILE.py:NAME or cutest:NAME.")
    ],
    solver: Annotated[str, typer.Option(help="A name, with any options in brackets: mdls[damping=0.01].")] = "auto",
    constants: Constants = None,
    start: Annotated[list[str] | None, typer.Option(metavar="NAME=VALUE", help="Start a parameter here.")] = None,
    start_from: Annotated[
        Path | None, typer.Option(metavar="RESULT.json", help="Carry on from a result that --json saved.")
    ] = None,
    history: Annotated[bool, typer.Option("--history", help="Print each iteration.")] = False,
    no_progress: Annotated[bool, typer.Option("--no-progress", help="Show no progress in a terminal.")] = False,
    threads: Threads = None,
    as_json: Json = False,
    plugins: Plugins = None,
) -> None:
    """Solve one problem."""
    load_plugins(plugins)
    with quiet_stdout(), blaming_plugins(solver), progress_hidden(no_progress or as_json):
        loaded = nlp.load(problem, **assignments(constants, "--set"))
        saved, multipliers = read_saved(start_from, loaded) if start_from else ({}, None)
        values = saved | assignments(start, "--start")
        first = with_multipliers(loaded, values, multipliers) if multipliers else values or None
        result = nlp.solve(loaded, solver, start=first, threads=threads)
    if as_json:
        print_json(result.to_dict())
    elif history:
        print_history(result)
    print_result(result, quietly=as_json)
    if isinstance(result, nlp.Fit) and result.success and not as_json:
        print_errors(result)
    raise typer.Exit(0 if result.success else 1)


def print_errors(fit: nlp.Fit) -> None:
    if fit.loss is not None:
        return  # a warning says why there are none
    rows = [(name, error, fit.notes.get(name)) for name, error in list(fit.standard_errors.items())[:MOST_LISTED]]
    width = 3 if fit.notes else 2
    say()
    print_table(["parameter", "standard error", "note"][:width], (row[:width] for row in rows))
    r_squared = f", R squared {fit.r_squared:.6f}" if fit.r_squared == fit.r_squared else ""
    say(f"\n{fit.degrees_of_freedom} degrees of freedom{r_squared}")


def read_saved(path: Path, problem: nlp.Problem) -> tuple[dict[str, Any], Any]:
    """A saved result's parameters, and its multipliers."""
    text = read_text(path, limit=limits.RESULT_BYTES)
    if not text.strip():
        raise nlp.ProblemError(f"{path} is empty. Sending the output to the file that is to be read empties it first.")
    try:
        saved = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise nlp.ProblemError(f"{path} is not JSON: {error}.") from None
    parameters = saved.get("parameters") if isinstance(saved, dict) else None
    if not isinstance(parameters, dict) or not parameters:
        raise nlp.ProblemError(f"{path} is not a saved result: it has no 'parameters'.")
    if isinstance(saved.get("format"), int) and saved["format"] > FORMAT:
        raise nlp.ProblemError(f"{path} has format {saved['format']}, from a newer version of nlp-framework.")
    known, held = set(problem.names), {problem.names[j] for j in problem.held}
    values = {}
    for name, value in parameters.items():
        if name not in known:
            raise nlp.ProblemError(
                f"{path} is the result of another problem: '{problem.name}' has no parameter '{name[:60]}'."
            )
        number = parse_value(value) if isinstance(value, str) else value
        if type(number) not in (int, float) or not abs(number) <= sys.float_info.max:
            raise nlp.ProblemError(f"{path}: the value of '{name}' is {value!r:.60}, not a finite number.")
        if name not in held:  # the problem may have been edited to fix it at another value
            values[name] = float(number)
    if absent := [name for name in problem.names if name not in parameters and name not in held]:
        others = f" and {len(absent) - 1:,} more" if len(absent) > 1 else ""
        warn(f"{path} has no value for '{absent[0]}'{others}: the problem's own start is used.")
    return values, saved.get("multipliers")

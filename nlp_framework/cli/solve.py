"""`nlp solve`."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

import nlp_framework as nlp
from nlp_framework.cli.options import Constants, Json, Plugins, Threads, assignments, load_plugins
from nlp_framework.cli.output import print_json, print_table, quiet_stdout, say
from nlp_framework.cli.results import MOST_LISTED, blaming_plugins, print_history, print_result
from nlp_framework.files.text import read_text


def command(
    problem: Annotated[str, typer.Argument(help="A catalog name, a YAML file, a NIST .dat file or cutest:NAME.")],
    solver: Annotated[str, typer.Option(help="A name, with any options in brackets: mdls[damping=0.01].")] = "auto",
    constants: Constants = None,
    start: Annotated[list[str] | None, typer.Option(metavar="NAME=VALUE", help="Start a parameter here.")] = None,
    start_from: Annotated[
        Path | None, typer.Option(metavar="RESULT.json", help="Carry on from a result that --json saved.")
    ] = None,
    history: Annotated[bool, typer.Option("--history", help="Print each iteration.")] = False,
    threads: Threads = None,
    as_json: Json = False,
    plugins: Plugins = None,
) -> None:
    """Solve one problem."""
    load_plugins(plugins)
    with quiet_stdout(), blaming_plugins(solver):
        loaded = nlp.load(problem, **assignments(constants, "--set"))
        values = (saved_parameters(start_from, loaded) if start_from else {}) | assignments(start, "--start")
        result = nlp.solve(loaded, solver, start=values or None, threads=threads)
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


def saved_parameters(path: Path, problem: nlp.Problem) -> dict[str, Any]:
    try:
        saved = json.loads(read_text(path, limit=1 << 30))
    except (ValueError, RecursionError) as error:
        raise error if isinstance(error, nlp.NlpError) else nlp.ProblemError(f"{path} is not JSON: {error}.") from None
    parameters = saved.get("parameters") if isinstance(saved, dict) else None
    if not isinstance(parameters, dict) or not parameters:
        raise nlp.ProblemError(f"{path} is not a saved result: it has no 'parameters'.")
    for name in parameters.keys() - set(problem.names):
        raise nlp.ProblemError(f"{path} is the result of another problem: '{problem.name}' has no parameter '{name}'.")
    return parameters

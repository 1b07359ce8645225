"""`nlp fit`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import nlp_framework as nlp
from nlp_framework.cli.options import Json, Plugins, Threads, assignments, load_plugins
from nlp_framework.cli.output import print_json, quiet_stdout, warn
from nlp_framework.cli.results import blaming_plugins, print_blocks, print_history
from nlp_framework.errors import suggestion
from nlp_framework.files.inputs import check_not_input, protecting_inputs
from nlp_framework.solving.progress_line import progress_hidden


def _pairs(flag: str, text: str, form: str = "NAME=VALUE") -> Any:
    return typer.Option(flag, metavar=form, help=text)


def command(
    data: Annotated[Path, typer.Argument(help="A CSV, TSV, aligned text or xlsx file.")],
    formula: Annotated[str, typer.Argument(help='Such as "y ~ a * exp(-b * x)".')],
    start: Annotated[list[str] | None, _pairs("--start", "A parameter and its start.")] = None,
    lower: Annotated[list[str] | None, _pairs("--lower", "A parameter's lower bound.")] = None,
    upper: Annotated[list[str] | None, _pairs("--upper", "A parameter's upper bound.")] = None,
    fixed: Annotated[
        list[str] | None, _pairs("--fixed", "Hold a parameter here, or at its start.", "NAME[=VALUE]")
    ] = None,
    constraints: Annotated[list[str] | None, _pairs("--constraint", 'Such as "a * b <= 5".', "FORMULA")] = None,
    constants: Annotated[list[str] | None, _pairs("--set", "A constant for the formulas.")] = None,
    define: Annotated[list[str] | None, _pairs("--define", "A named subexpression.", "NAME=FORMULA")] = None,
    weights: Annotated[str | None, typer.Option(metavar="FORMULA", help='A column, or such as "1 / sd^2".')] = None,
    absolute_sigma: Annotated[
        bool, typer.Option("--absolute-sigma", help="The weights are 1 / variance: do not rescale the errors.")
    ] = False,
    loss: Annotated[
        str | None, typer.Option(help="huber(K), soft_l1(K), cauchy(K), or a formula in resid and pred.")
    ] = None,
    solver: Annotated[str, typer.Option(help="A name, with any options in brackets: mdls[damping=0.01].")] = "auto",
    level: Annotated[float, typer.Option(help="The confidence level of intervals and bands.")] = 0.95,
    profile: Annotated[bool, typer.Option("--profile", help="Add profile-likelihood intervals.")] = False,
    bootstrap: Annotated[bool, typer.Option("--bootstrap", help="Add bootstrap errors and ranges.")] = False,
    samples: Annotated[int | None, typer.Option(min=2, help="Bootstrap samples; by default 10 p (p + 1) / 2.")] = None,
    seed: Annotated[int | None, typer.Option(min=0, help="The bootstrap's seed; by default 0.")] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the fit in a .png, .svg or .pdf file.")
    ] = None,
    delimiter: Annotated[str | None, typer.Option(help="What separates the cells: a character, tab or space.")] = None,
    decimal: Annotated[str | None, typer.Option(help="The decimal mark: . or ,")] = None,
    thousands: Annotated[str | None, typer.Option(help="The thousands separator.")] = None,
    encoding: Annotated[str | None, typer.Option(help="Such as cp1250.")] = None,
    sheet: Annotated[str | None, typer.Option(help="A workbook's sheet: its name, or its number from 1.")] = None,
    header: Annotated[str | None, typer.Option(help="The line that names the columns, or false.")] = None,
    missing: Annotated[list[str] | None, typer.Option(help="A word or number that marks a missing value.")] = None,
    history: Annotated[bool, typer.Option("--history", help="Print each iteration.")] = False,
    no_progress: Annotated[bool, typer.Option("--no-progress", help="Show no progress in a terminal.")] = False,
    threads: Threads = None,
    as_json: Json = False,
    plugins: Plugins = None,
) -> None:
    """Fit a formula to a data file."""
    from nlp_framework.inference.bootstrap import describe_bootstrap
    from nlp_framework.inference.summary import describe_fit

    load_plugins(plugins)
    if not bootstrap and (samples is not None or seed is not None):
        raise nlp.ProblemError("--samples and --seed go with --bootstrap.")
    if plot is not None:
        with protecting_inputs(data, any_reader=False):
            check_not_input(plot)
    table = {"delimiter": delimiter, "decimal": decimal, "thousands": thousands, "encoding": encoding}
    with quiet_stdout(), blaming_plugins(solver), progress_hidden(no_progress or as_json):
        fit = nlp.fit(
            formula,
            data,
            _parameters(start, lower, upper, fixed),
            solver=solver,
            weights=weights,
            loss=loss,
            constraints=constraints or None,
            constants=assignments(constants, "--set") or None,
            define=assignments(define, "--define") or None,
            name=data.stem,
            absolute_sigma=absolute_sigma,
            threads=threads,
            sheet=sheet,
            header=header,
            missing=missing or None,
            **table,
        )
        intervals = {"t": fit.intervals(level)} | ({"profile": fit.intervals(level, "profile")} if profile else {})
        resampled = None
        if bootstrap and fit.success:
            with progress_hidden():
                resampled = fit.bootstrap(samples, seed or 0, threads=threads, progress=not no_progress)
    if as_json:
        content = fit.to_dict() | {"level": level, "intervals": intervals["t"]}
        content |= {"profile_intervals": intervals["profile"]} if profile else {}
        print_json(content | ({"bootstrap": resampled.to_dict() if resampled else None} if bootstrap else {}))
    else:
        if history:
            print_history(fit)
        print_blocks(describe_fit(fit, level, intervals) + (describe_bootstrap(resampled) if resampled else []))
    for warning in fit.warnings + (resampled.warnings if resampled else []):
        warn(warning)
    if bootstrap and not fit.success:
        warn("The bootstrap was not run, because the fit did not converge.")
    if plot is not None:  # last, so that a file that cannot be written loses no result
        fit.plot(plot, level=level)
    raise typer.Exit(0 if fit.success else 1)


def _parameters(
    start: list[str] | None, lower: list[str] | None, upper: list[str] | None, fixed: list[str] | None
) -> dict[str, Any]:
    parameters = {name: {"start": value} for name, value in assignments(start, "--start").items()}
    for name, value in assignments([text for text in fixed or () if "=" in text], "--fixed").items():
        parameters[name] = {"start": value, "fixed": True}
    if not parameters:
        raise nlp.ProblemError("Give each parameter of the formula a start, as in --start a=1 --start b=0.1.")
    amendments = {
        "fixed": {text.strip(): True for text in fixed or () if "=" not in text},
        "lower": assignments(lower, "--lower"),
        "upper": assignments(upper, "--upper"),
    }
    for key, values in amendments.items():
        for name, value in values.items():
            if name not in parameters:
                raise nlp.ProblemError(f"--{key} names '{name}', which has no --start.{suggestion(name, parameters)}")
            parameters[name][key] = value
    return parameters

"""The public interface may grow, but nothing in interface.txt may go or change. Record additions with:

python tests/release/test_interface.py
"""

import contextlib
import enum
import inspect
import io
import json
import sys
import tempfile
from pathlib import Path

import typer

import nlp_framework as nlp
from nlp_framework import cli, tracking
from nlp_framework.conformance.report import Check, CheckReport
from nlp_framework.core.stops import STOPS
from nlp_framework.harness.study import ProblemInfo
from nlp_framework.inference.bootstrap import Bootstrap
from nlp_framework.inference.prediction import Band
from nlp_framework.linalg.quadratic import QPResult
from nlp_framework.problem.derivative_check import DerivativeReport, WrongEntry
from nlp_framework.problem.shape import Shape
from nlp_framework.registry import hooks
from nlp_framework.registry.options import COMMON, SAS_NAMES

SNAPSHOT = Path(__file__).with_name("interface.txt")
SAVED = Path(__file__).with_name("format-1")
RETURNED = [Band, Bootstrap, Check, CheckReport, DerivativeReport, ProblemInfo, QPResult, Shape, WrongEntry]
"""Classes that public calls return. Their attributes are public, and where they are defined is not."""
BUILT_BY_USERS = ("Evaluations", "FolderCatalog", "Range", "Reference")
INTERNAL = {"Solver.check_options", "Solver.objection", "Range.holds"}
BY_NAME = {"parameters", "standard_errors", "multipliers", "constraints", "notes", "intervals", "profile_intervals"}
BY_NAME |= {"trimmed_range", "options"}
"""JSON objects whose keys are the user's names."""


def describe_call(name, function):
    """One fact for each argument, so that a new optional one is an addition and a new required one is a change."""
    parameters = [item for item in inspect.signature(function).parameters.values() if item.name != "self"]
    required = [item.name for item in parameters if item.default is item.empty and item.kind not in (2, 4)]
    yield f"{name}() requires {', '.join(required) or 'nothing'}"
    for place, item in enumerate(parameters, 1):
        ways = (f"argument {place}", f"argument {place} or {item.name}", "*arguments", item.name, "**keywords")
        yield f"{name}() takes {ways[item.kind]}" + ("" if item.default is item.empty else f" = {item.default!r}")


def describe_class(name, kind):
    own = [base for base in kind.__mro__ if base.__module__.startswith("nlp_framework")]
    # A private base is not promised, but what the class inherits from it is.
    private = [base for base in own[1:] if base.__name__ not in nlp.__all__]
    for base in (base for base in kind.__mro__[1:] if base not in private):
        if base in own or issubclass(base, BaseException) or base in (str, tuple):
            yield f"{name} derives from {base.__name__}"
    if issubclass(kind, enum.Enum):
        yield from (f"{name}.{member.name} = {member.value!r}" for member in kind)
        return
    if name in BUILT_BY_USERS:
        yield from describe_call(name, kind)
    yield from (f"{name}[{place}] is {field}" for place, field in enumerate(getattr(kind, "_fields", ())))
    spaces = [vars(base) for base in (kind, *private)]
    for member in {member for space in spaces for member in (*space, *space.get("__annotations__", ()))}:
        if not member.startswith("_") and f"{name}.{member}" not in INTERNAL:
            value = getattr(kind, member, None)
            yield from describe_call(f"{name}.{member}", value) if callable(value) else [f"{name}.{member}"]


def python_facts():
    public = {name: getattr(nlp, name) for name in nlp.__all__} | {"tracking.track": tracking.track}
    for name, value in public.items():
        yield f"nlp.{name}"
        if inspect.isclass(value):
            yield from describe_class(name, value)
        elif inspect.isroutine(value):
            yield from describe_call(name, value)
    for kind in RETURNED:
        yield from describe_class(kind.__name__, kind)
    for name, hook in vars(hooks).items():
        if hasattr(hook, f"{hooks.PROJECT}_spec"):
            yield from describe_call(f"hook {name}", hook)
    yield from describe_class("ProblemSource", hooks.ProblemSource)
    iterates = []
    nlp.solve("mgh/rosenbrock", "conjugate-gradient", max_iterations=1, callback=iterates.append)
    for instance in (iterates[-1], nlp.solver("any")(print), nlp.solve(SAVED / "regression.yaml").bootstrap(20)):
        yield from (f"{type(instance).__name__}.{member}" for member in vars(instance) if not member.startswith("_"))


def solver_facts():
    yield from (f"every solver takes {name}" for name in [*COMMON, *SAS_NAMES])
    yield from (f"stop {name}" for name in STOPS.values())
    for solver in nlp.solvers():
        if solver.function.__module__.startswith(("nlp_solvers", "nlp_peers")):
            name = f"solver {solver.name}"
            yield f"{name} needs {solver.needs}"
            yield from (f"{name} is also {alias}" for alias in solver.aliases)
            yield from (f"{name} handles {kind}" for kind in solver.handles)
            for option in solver.options.values():
                yield f"{name} takes {option.name} = {option.default!r}"
                yield from (f"{name} takes {option.name} as {choice!r}" for choice in choices(option.kind))


def choices(kind):
    for argument in getattr(kind, "__args__", ()):
        yield from [argument] if isinstance(argument, str | int) else choices(argument)


def command_facts():
    root = typer.main.get_command(cli.application())
    for name, command in [("nlp", root), *((f"nlp {name}", command) for name, command in root.commands.items())]:
        arguments = [item for item in command.params if item.param_type_name == "argument"]
        yield f"{name} requires {sum(item.required for item in command.params)}"
        for item in command.params:
            words = [f"argument {arguments.index(item) + 1}"] if item in arguments else item.opts + item.secondary_opts
            default = getattr(item.default, "value", item.default)
            shown = f" = {default!r}" if isinstance(default, str | int | float) else ""
            yield from (f"{name} takes {word}{'...' * (item.multiple or item.nargs < 0)}{shown}" for word in words)


def keys(value, path):
    if isinstance(value, list):
        for item in value:
            yield from keys(item, f"{path}[]")
    elif isinstance(value, dict):
        for key, item in value.items():
            inner = f"{path}.{'*' if path.rpartition('.')[2] in BY_NAME else key}"
            yield inner
            yield from keys(item, inner)


def json_facts(folder):
    problem, study = SAVED / "regression.yaml", folder / "study"
    formula = ["y ~ a * exp(-b * t)", "--start", "a=2", "--start", "b=1"]
    for arguments in (
        ["solve", problem],
        ["solve", SAVED / "program.yaml"],
        ["fit", SAVED / "decay.csv", *formula, "--bootstrap", "--profile"],
        ["bench", problem, "--solver", "levmar", "--solver", "hartley", "--out", study],
        ["bench", problem, "--solver", "levmar", "--solver", "dls", "--out", folder / "other"],
        ["compare", study, folder / "other"],
        ["report", study],
        ["solvers", "mdls"],
        ["problems", "meyer"],
        ["check", "levmar"],
        ["new-plugin", "snapshot"],
    ):
        output = io.StringIO()
        with contextlib.chdir(folder), contextlib.redirect_stdout(output), contextlib.suppress(SystemExit):
            cli.main([*map(str, arguments), "--json"])
        yield from keys(json.loads(output.getvalue()), f"nlp {arguments[0]} --json prints ")
    fits = nlp.fit_many("y ~ a * t", {"t": [1, 2, 3], "y": [[1, 2, 3.1], [2, 4, 6.1]]}, {"a": 1})
    yield from keys(fits.to_dict(), "Fits.to_dict() gives ")


def facts(folder):
    return {*python_facts(), *solver_facts(), *command_facts(), *json_facts(folder)}


def test_nothing_public_has_gone_or_changed(tmp_path, monkeypatch):
    monkeypatch.setattr("warnings.showwarning", None)  # the command line replaces it, and this puts it back
    promised = set(SNAPSHOT.read_text().splitlines())
    assert promised and sorted(promised - facts(tmp_path)) == []


def test_only_an_optional_argument_at_the_end_is_an_addition():
    promised = set(describe_call("f", lambda a, b=1, *, c=2: None))
    assert promised <= set(describe_call("f", lambda a, b=1, d=0, *, e=1, c=2: None))
    for changed in (
        lambda a, b=2, *, c=2: None,
        lambda x, b=1, *, c=2: None,
        lambda a, d=0, b=1, *, c=2: None,
        lambda a, b=1, *, c=2, d: None,
        lambda a, b=1: None,
    ):
        assert not promised <= set(describe_call("f", changed))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        found = facts(Path(scratch))
    if (lost := set(SNAPSHOT.read_text().splitlines()) - found) and "--unreleased" not in sys.argv:
        sys.exit("\n".join(["These would go. Pass --unreleased if they were never released.", *sorted(lost)]))
    SNAPSHOT.write_text("".join(f"{fact}\n" for fact in sorted(found)))

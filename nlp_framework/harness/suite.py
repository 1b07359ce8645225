"""Suites: which problems, which solvers, and the settings of a study. From a YAML file or from arguments."""

import itertools
import math
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from importlib.resources import files
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple

from nlp_framework import limits
from nlp_framework.errors import NlpError, PluginError
from nlp_framework.files.text import read_text
from nlp_framework.files.yaml_document import parse_yaml
from nlp_framework.harness import formulas_in_n
from nlp_framework.harness.judging import REFERENCE
from nlp_framework.harness.variants import PLAIN, read_variants
from nlp_framework.problem.reader import Place, Reader, describe, is_list, is_number
from nlp_framework.registry.listing import KINDS
from nlp_framework.registry.options import (
    COMMON,
    Count,
    Fraction,
    NonNegative,
    Option,
    Positive,
    PositiveCount,
    Range,
    describe_kind,
    parse_solver,
    parse_value,
    spell_solver,
)
from nlp_framework.registry.plugins import registry
from nlp_framework.registry.solver import Solver

BUDGET = {"max_iterations": 0, "max_evaluations": 1, "max_seconds": 0}
"""With the least that each may be."""
ENTRY_KEYS = ("name", "tags", "exclude", "set", "grid", "n", "kind")
SETTINGS = {
    option.name: option
    for option in (
        Option("rule", Literal["reference", "more-wild"], REFERENCE),
        Option("tolerance", Fraction, 1e-6),
        Option("feasibility", Annotated[float, Range(0, 1e12)], 1e-6),
        Option("timeout", Positive, 60.0),
        Option("jobs", Annotated[int, Range(1, 1024)], 1),
        Option("repeats", Annotated[int, Range(1, 10_000)], 1),
        Option("starts", PositiveCount, None),
        Option("perturbed_starts", Annotated[int, Range(0, limits.GRID_SIZE)], 0),
        Option("perturbation", Annotated[NonNegative, Range(0, 1e6)], 0.1),
        Option("variants", list, [PLAIN]),
        Option("replicates", Annotated[int, Range(1, limits.GRID_SIZE)], 1),
        Option("seed", Count, 0),
        *(COMMON[name]._replace(default=None) for name in BUDGET),
    )
}


class Selection(NamedTuple):
    """An entry of `problems`."""

    sources: list[Any]
    """Names, patterns, paths or Problems. None at all stands for every catalog."""
    tags: tuple[str, ...] = ()
    exclude: tuple[str, ...] = ()
    grid: Sequence[Mapping[str, Any]] = ({},)
    """The constants of each copy of a problem."""
    folder: Path = Path()
    origin: str = ""
    """The suite's file and line, for messages."""
    sizes: tuple[float, float] = (0, math.inf)
    kinds: tuple[str, ...] = KINDS

    def admits(self, n: int, kind: str) -> bool:
        return self.sizes[0] <= n <= self.sizes[1] and kind in self.kinds


class Entrant(NamedTuple):
    """A solver with one setting of its options."""

    label: str
    solver: Solver
    options: dict[str, Any]


@dataclass
class Suite:
    name: str = ""
    description: str = ""
    problems: list[Selection] = field(default_factory=list)
    solvers: list[Entrant] = field(default_factory=list)
    settings: dict[str, Any] = field(default_factory=dict)
    """Only those that were given."""
    shipped: bool = False


def shipped_suites() -> dict[str, Path]:
    return {path.stem: path for path in sorted(Path(str(files("nlp_problems")), "suites").glob("*.yaml"))}


def suite_reader(path: Path) -> Reader | None:
    """A reader of the file if it is a suite; None if it is anything else, such as a problem."""
    if path.suffix.lower() not in (".yaml", ".yml", ".json") or not os.path.isfile(path):
        return None
    text = read_text(path)
    if not re.search("problem|solver", text, re.IGNORECASE):  # spares most problem files a second parse
        return None
    document = parse_yaml(text, str(path))
    keys = {key.lower() for key in document.data} if isinstance(document.data, dict) else set()
    is_suite = keys & {"problems", "solvers", "problem", "solver"} and "parameters" not in keys
    return Reader(document, path.parent) if is_suite else None


def read_suite(reader: Reader, with_solvers: bool = True) -> Suite:
    """Without `with_solvers` they are not looked up: the caller replaces them, and they need not be installed."""
    assert reader.document is not None
    given = reader.mapping(reader.document.data, (), ("name", "description", "problems", "solvers", *SETTINGS))
    content = {key: value for key, value in given.items() if value is not None}
    entries = _entries(reader, content.get("problems", []), ("problems",))
    if not entries:
        raise reader.error(("problems",), "a suite needs at least one problem")
    return Suite(
        reader.text(content.get("name", Path(reader.document.label).stem), ("name",)).strip(),
        reader.text(content.get("description", ""), ("description",)).strip(),
        [read_entry(reader, entry, ("problems", k)) for k, entry in enumerate(entries)],
        read_solvers(reader, content.get("solvers", [])) if with_solvers else [],
        read_settings(reader, {name: value for name, value in content.items() if name in SETTINGS}),
    )


def read_settings(reader: Reader, given: Mapping[str, Any]) -> dict[str, Any]:
    """Checked. None leaves a setting alone."""
    settings: dict[str, Any] = {}
    for name, value in reader.mapping(given, (), SETTINGS).items():
        if name == "starts" and value is not None:
            settings[name] = _starts(reader, value)
        elif name == "variants" and value is not None:
            settings[name] = [variant.label for variant in read_variants(reader, value)]
        elif name in BUDGET and isinstance(value, str) and isinstance(parse_value(value), str):
            formulas_in_n.evaluate(value, 2, (name,), reader)  # any size shows a fault in its spelling
            settings[name] = value.strip()
        elif value is not None:
            settings[name] = _setting(reader, name, value)
    return settings


def _setting(reader: Reader, name: str, value: Any) -> Any:
    try:
        return SETTINGS[name].check(parse_value(value) if isinstance(value, str) else value, name)
    except PluginError:
        wanted = 'start numbers from 1, or "all"' if name == "starts" else describe_kind(SETTINGS[name].kind)
        raise reader.error((name,), f"expected {wanted}, but found {describe(value)}") from None


def _starts(reader: Reader, value: Any) -> list[int] | None:
    if isinstance(value, str) and value == "all":
        return None
    return sorted({_setting(reader, "starts", number) for number in (value if is_list(value) else [value])})


def _entries(reader: Reader, value: Any, place: Place) -> list[Any]:
    return [value] if isinstance(value, Mapping | Solver) else reader.items(value, place)


def read_entry(reader: Reader, entry: Any, place: Place) -> Selection:
    is_mapping = isinstance(entry, Mapping)
    fields = reader.mapping(entry, place, ENTRY_KEYS) if is_mapping else {"name": reader.text(entry, place)}
    names, tags, exclude, kinds = (
        tuple(reader.text(item, (*place, key)).strip() for item in reader.items(fields.get(key, []), (*place, key)))
        for key in ("name", "tags", "exclude", "kind")
    )
    if not (names or tags or kinds or "n" in fields) or not all(name and "\0" not in name for name in names):
        raise reader.error(place, "an entry needs a 'name' or 'tags'")
    for kind in set(kinds).difference(KINDS):
        raise reader.error((*place, "kind"), f"expected any of {', '.join(KINDS)}, but found {describe(kind)}")
    sizes, grid = _sizes(reader, fields.get("n"), (*place, "n")), _constants(reader, fields, place)
    origin = reader.locate(place) if reader.document else ""
    return Selection(list(names), tags, exclude, grid, reader.folder or Path(), origin, sizes, kinds or KINDS)


def _sizes(reader: Reader, value: Any, place: Place) -> tuple[float, float]:
    ends = reader.items(value, place) if is_list(value) else [value, value]
    if len(ends) == 2 and all(end is None or is_number(end) or isinstance(end, str) for end in ends):
        low, high = (
            default if end is None else reader.number(end, place)
            for end, default in zip(ends, (0, math.inf), strict=True)
        )
        if 0 <= low <= high:
            return low, high
    raise reader.error(place, "expected a number of parameters, or the least and the most, as in [2, 10]")


def _constants(reader: Reader, fields: Mapping[str, Any], place: Place) -> list[dict[str, Any]]:
    fixed, grid = (dict(reader.mapping(fields.get(key, {}), (*place, key))) for key in ("set", "grid"))
    for name, values in grid.items():
        grid[name] = reader.items(values, (*place, "grid", name)) if is_list(values) else [values]
        if name in fixed or not grid[name]:
            raise reader.error((*place, "grid", name), "it is in 'set' too" if name in fixed else "the list is empty")
    if math.prod(map(len, grid.values())) > limits.GRID_SIZE:
        raise reader.error((*place, "grid"), f"it passes the limit of {limits.GRID_SIZE:,} settings")
    return [fixed | dict(zip(grid, values, strict=True)) for values in itertools.product(*grid.values())]


@contextmanager
def located(origin: str) -> Iterator[None]:
    """Put the place in a suite file, if there is one, before the message of any error."""
    try:
        yield
    except NlpError as error:
        if not origin:
            raise
        raise type(error)(f"{origin}: {error}") from None


def read_solvers(reader: Reader, content: Any) -> list[Entrant]:
    """Each solver at each point of its grid, with its options checked."""
    entrants: list[Entrant] = []
    if isinstance(content, Mapping) and "name" not in content:
        entries: list[tuple[Any, Any]] = [(name, {name: options}) for name, options in content.items()]
    else:
        entries = list(enumerate(_entries(reader, content, ("solvers",))))
    for key, entry in entries:
        place = ("solvers", key)
        name, options = _name_and_options(reader, entry, place)
        with located(reader.locate(place) if reader.document else ""):
            solver, grid = _grid(name, options)
            size = math.prod(map(len, grid.values()))
            if len(entrants) + size > limits.GRID_SIZE:
                raise PluginError(f"The solvers and their grids pass the limit of {limits.GRID_SIZE:,} settings.")
            for values in itertools.product(*grid.values()):
                chosen = dict(zip(grid, values, strict=True))
                solver.check_options(chosen)
                spelled = {key: getattr(value, "__name__", value) for key, value in chosen.items()}
                entrants.append(Entrant(spell_solver(solver.name, spelled), solver, chosen))
    return entrants


def _name_and_options(reader: Reader, entry: Any, place: Place) -> tuple[str | Solver, Mapping[str, Any]]:
    if isinstance(entry, Mapping) and len(entry) == 1 and "name" not in entry:
        ((name, options),) = entry.items()
    elif isinstance(entry, Mapping) and "name" in entry:
        name, options = reader.mapping(entry, place, ("name", "options"))["name"], entry.get("options")
    else:
        name, options = entry, None
    if not isinstance(name, str | Solver):
        raise reader.error(place, f"expected a solver, or 'solver: {{option: value}}', but found {describe(name)}")
    return name, reader.mapping({} if options is None else options, place)


def _grid(name: str | Solver, options: Mapping[str, Any]) -> tuple[Solver, dict[str, list[Any]]]:
    """The values that each option takes."""
    grid = {
        key: list(value) if is_list(value) and type(value) is not tuple else [value] for key, value in options.items()
    }
    if isinstance(name, Solver):
        solver, written = name, dict[str, Any]()
    else:
        name, written = parse_solver(name)
        solver = registry.solver(name)
    for key in written.keys() & grid.keys():
        raise PluginError(f"The option '{key}' of '{solver.name}' is given twice.")
    for key, values in grid.items():  # a number in quotes is still a number
        grid[key] = [parse_value(v) if isinstance(v, str) and not _takes(solver, key, v) else v for v in values]
    # In brackets a list means what it means to nlp.solve, where it can: gconv=[1e-8, 3] is one value.
    grid = {key: v if isinstance(v, list) and not _takes(solver, key, v) else [v] for key, v in written.items()} | grid
    for key in (key for key, values in grid.items() if not values):
        raise PluginError(f"The option '{key}' of '{solver.name}' has an empty list of values.")
    return solver, grid


def _takes(solver: Solver, name: str, value: Any) -> bool:
    option = solver.options.get(name) or COMMON.get(name)
    try:
        return option is not None and option.check(value, solver.name) is not None
    except PluginError:
        return False

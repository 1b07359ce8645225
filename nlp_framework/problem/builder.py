"""From the content of a problem file to a problem's definition."""

import os
from collections.abc import Mapping
from math import inf
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from nlp_framework import limits
from nlp_framework.errors import DataError, ProblemError, suggestion
from nlp_framework.expressions.blocks import Terms
from nlp_framework.expressions.formulas import Formulas
from nlp_framework.expressions.lists import Numbers
from nlp_framework.expressions.looped import LoopedFormulas, pieces_of
from nlp_framework.expressions.syntax import ExpressionError, Tree
from nlp_framework.files.table import TABLE_OPTIONS, Table, read_table
from nlp_framework.problem.constraints import Constraints
from nlp_framework.problem.definition import Definition
from nlp_framework.problem.parameters import Parameters, read_constants
from nlp_framework.problem.reader import LONG_LIST, Place, Reader, is_list, is_number
from nlp_framework.problem.reference import for_any_constants, read_reference
from nlp_framework.problem.regression import Header, ModelReader, Regression
from nlp_framework.problem.shape import LEAST_SPARSE
from nlp_framework.problem.values import copied, frozen

if TYPE_CHECKING:
    from nlp_framework.files.yaml_document import Document

OBJECTIVES = ("model", "residuals", "minimize", "maximize")
KEYS = (
    *("name", "description", "source", "tags", "constants", "parameters", "define"),
    *OBJECTIVES,
    *("data", "weights", "loss", "constraints", "starts", "reference"),
)
# The passes that make a loop long, so that it is not unrolled: in a large problem, and in one with few parameters,
# whose rows share more and whose solve may take less time than writing one block does.
LONG_LOOP, LONG_LOOP_OF_FEW = 16, 1000


def read_content(
    problem: Definition,
    given: Any,
    overrides: Mapping[str, Any],
    document: "Document | None" = None,
    path: Path | None = None,
) -> None:
    reader = Reader(document, path.parent if path else None)
    if given is None and document is not None:
        raise ProblemError(f"{document.label} is empty.")
    content = {key: value for key, value in reader.mapping(given, (), KEYS).items() if value is not None}
    kind = _objective_kind(reader, content)
    if overrides:
        _override(reader, content, overrides)
    elif "constants" in content:
        read_constants(reader, content["constants"])
    parameters = Parameters(reader, content["parameters"])

    _describe(reader, problem, content, path)
    if "starts" in content:
        problem._further_starts = tuple(map(frozen, parameters.further_starts(content["starts"])))
    if "reference" in content and reader.mapping(content["reference"], ("reference",)):
        problem.reference = read_reference(reader, parameters, content["reference"])
    problem._naming, problem.start = parameters.naming, frozen(parameters.start)
    if parameters.count < LONG_LIST:
        problem.names = parameters.naming.parameters
    problem._origin = f"{reader.locate((kind,))}: " if document else ""

    try:
        if kind == "model":
            _build_regression(reader, problem, parameters, content)
        else:
            _build_program(reader, problem, parameters, content, kind)
    except DataError as error:
        if document is None or not str(error).startswith(Table.label):
            raise
        raise DataError(f"{reader.locate(('data',))}{str(error).removeprefix(Table.label)}") from None
    except ExpressionError as fault:
        raise reader.error((kind,), str(fault)) from None

    problem.lower, problem.upper = frozen(parameters.lower), frozen(parameters.upper)
    problem.held = tuple(parameters.held)
    # The regression has its own copy of an array of weights.
    problem._content = {key: value if key in ("data", "weights") else copied(value) for key, value in content.items()}
    if parameters.max_step.min() < inf:
        problem.max_step = frozen(parameters.max_step)
    _warn_of_unused(problem)
    reader.scope.roll_with(None, 0)  # each holds the other, so the loops' arrays would wait for the collector


def _objective_kind(reader: Reader, content: Mapping[str, Any]) -> str:
    kinds = [kind for kind in OBJECTIVES if kind in content]
    if len(kinds) != 1:
        found = f", but has {' and '.join(kinds)}" if kinds else ""
        raise reader.error(tuple(kinds[1:2]), f"a problem needs exactly one of {', '.join(OBJECTIVES)}{found}")
    if "parameters" not in content:
        raise reader.error((), "a problem needs 'parameters', with a start for each")
    if kinds == ["model"] and "data" not in content:
        raise reader.error(("model",), "a model needs 'data'")
    for key in ("weights", "loss"):
        if key in content and kinds != ["model"]:
            raise reader.error((key,), f"'{key}' goes with 'model' alone")
    return kinds[0]


def _override(reader: Reader, content: dict[str, Any], overrides: Mapping[str, Any]) -> None:
    constants = reader.mapping(content.get("constants", {}), ("constants",))
    for name in overrides:
        if name not in constants:
            hint = suggestion(name, constants) or f" Its constants are: {', '.join(constants) or 'none'}."
            raise ProblemError(f"{reader.locate(())} has no constant '{name}'.{hint}")
    content["constants"] = {**constants, **overrides}
    read_constants(reader, content["constants"])
    if "reference" in content and not all(_same(value, constants[name]) for name, value in overrides.items()):
        content["reference"] = for_any_constants(reader, content["reference"])


def _same(new: Any, old: Any) -> bool:
    if is_list(new):
        return is_list(old) and len(new) == len(old) and all(map(_same, new, old))
    return (is_number(old) or isinstance(old, str)) and bool(new == old)


def _describe(reader: Reader, problem: Definition, content: Mapping[str, Any], path: Path | None) -> None:
    if path:
        problem.name = path.stem
    for key in ("name", "description", "source"):
        if key in content:
            setattr(problem, key, reader.text(content[key], (key,)).strip())
    if "tags" in content:
        tags = reader.items(content["tags"], ("tags",))
        problem.tags = tuple(reader.text(tag, ("tags", k)) for k, tag in enumerate(tags))


def _read_data(reader: Reader, data: Any) -> Table:
    options = {}
    if isinstance(data, Mapping) and isinstance(data.get("file"), str | os.PathLike):
        options = dict(reader.mapping(data, ("data",), ("file", *TABLE_OPTIONS)))
        data = options.pop("file")
    if reader.folder is None or not isinstance(data, str):
        return read_table(data, **options)
    try:
        return read_table(reader.folder / data, **options)
    except DataError as error:
        raise DataError(f"{reader.locate(('data',))}: {error}") from None


def _read_definitions(reader: Reader, content: Any) -> None:
    for key, text in reader.mapping(content, ("define",)).items():
        place = ("define", key)
        if "[" in key:
            _read_indexed_definition(reader, reader.tree(key, place), reader.tree(text, place), place)
        else:
            reader.define(key, reader.node(text, place), place)


def _read_indexed_definition(reader: Reader, target: Tree, tree: Tree, place: Place) -> None:
    if target[0] != "index":
        raise reader.error(place, "expected a name, or a name with indices such as t[i]")
    scope = reader.scope
    if type(scope.names.get(target[1])) is not dict:
        reader.define(target[1], {}, place)
    elements = scope.names[target[1]]

    def visit(body: Tree, _: dict[str, int]) -> None:
        index = scope.subscripts(target[2])
        if index in elements or reader.roller.element(elements, index) is not None:
            raise ExpressionError(f"{target[1]}{list(index)} is defined twice")
        elements[index] = scope.inner(body)

    rows = reader.attempt(place, scope.long_rows, tree)
    if rows is None or not reader.attempt(place, reader.roller.define, elements, target, rows, tree[1], visit):
        reader.attempt(place, scope.each, tree, visit)


def _read_constraints(reader: Reader, problem: Definition, parameters: Parameters, content: Any) -> Terms:
    """Returns the nonlinear ones."""
    if content is None:
        return Terms()
    found = reader.attempt(("constraints",), Constraints(reader, parameters, content).sort)
    problem._linear = found.linear
    problem.constraint_lower, problem.constraint_upper = frozen(found.lower), frozen(found.upper)
    return found.nonlinear


def _build_regression(reader: Reader, problem: Definition, parameters: Parameters, content: dict[str, Any]) -> None:
    table = _read_data(reader, content.pop("data"))
    model_reader = ModelReader(reader, table)
    hidden = [name for name in table.names if name in reader.scope.names] if type(table) is not Header else []
    if "define" in content:
        _read_definitions(reader, content["define"])
    if isinstance(content["model"], str) and len(content["model"]) <= limits.EXPRESSION_LENGTH:
        reader.spend(4 * len(content["model"]), ("model",))
    finish = model_reader.read(content)
    constraints = _read_constraints(reader, problem, parameters, content.get("constraints"))
    unknowns = int(np.count_nonzero(parameters.lower < parameters.upper))
    if len(problem.constraint_lower):
        unknowns -= int(np.sum(problem.constraint_lower == problem.constraint_upper))
    model = finish(parameters.count, constraints.roots(), unknowns)
    problem._regression = Regression(model, table, problem.start, content.get("weights"))
    problem._formulas, problem.least_squares = model.formulas, model.formulas.squared
    problem.warnings = (
        *problem._regression.warnings,
        *(f"The column '{name}' is hidden by a parameter or constant of the same name." for name in hidden[:10]),
    )


def _build_program(
    reader: Reader, problem: Definition, parameters: Parameters, content: dict[str, Any], kind: str
) -> None:
    graph, scope, free = reader.graph, reader.scope, parameters.free
    reader.roller.take_loops(free, LONG_LOOP if parameters.count >= LEAST_SPARSE else LONG_LOOP_OF_FEW)
    if "data" in content:
        _offer_columns(reader, content)
    if "define" in content:
        _read_definitions(reader, content["define"])
    objective, residuals, count = Terms(), Terms(), 0
    if kind == "residuals":
        for k, text in enumerate(reader.items(content[kind], (kind,))):
            count += reader.attempt((kind, k), _read_residuals, reader, reader.tree(text, (kind, k)), residuals, count)
        if not count:
            raise reader.error((kind,), "there must be at least one residual")
        root = _sum_of_squares(reader, residuals, count)
    else:
        root = reader.node(content[kind], (kind,))
        reader.roller.add(objective, 0, graph.apply("-", 0, root) if kind == "maximize" else root)
        (root,) = objective.nodes(scope, 1)
    constraints = _read_constraints(reader, problem, parameters, content.get("constraints"))
    problem.maximize, problem.least_squares = kind == "maximize", kind == "residuals"
    nonlinear = len(problem.constraint_lower) - problem._linear.pattern.rows
    if not (objective.blocks or constraints.blocks or residuals.blocks):
        rows = constraints.nodes(scope, nonlinear)
        problem._formulas = Formulas(graph, parameters.count, rows, root, residuals.nodes(scope, count))
        return
    families = (objective, 0, 1), (constraints, 1, nonlinear), (residuals, 1 + nonlinear, count)
    first, second, third = (pieces_of(scope, *family, free) for family in families)
    problem._formulas, problem._is_looped = LoopedFormulas(free, first, second, third, (nonlinear, count)), True


def _read_residuals(reader: Reader, tree: Tree, residuals: Terms, first: int) -> int:
    """Add those of one entry, numbered from `first`, and return how many they are."""
    scope, rows = reader.scope, reader.scope.long_rows(tree)
    if rows is not None:
        residuals.extend(reader.roller.terms(rows, tree[1]).moved(np.arange(first, first + rows.size)))
        return rows.size
    nodes: list[int] = []
    scope.each(tree, lambda body, _: nodes.append(scope.inner(body)))
    for number, node in enumerate(nodes, first):
        reader.roller.add(residuals, number, node)
    return len(nodes)


def _sum_of_squares(reader: Reader, residuals: Terms, count: int) -> int:
    """Its node, if the residuals are unrolled."""
    nodes = [] if residuals.blocks else residuals.nodes(reader.scope, count)
    return reader.scope.total([reader.graph.apply("*", node, node) for node in nodes] or [0])


def _offer_columns(reader: Reader, content: dict[str, Any]) -> None:
    """Outside a model, a column of the data is a list of constants."""
    table = _read_data(reader, content["data"])
    used: dict[str, np.ndarray] = {}

    def resolve(name: str) -> list[int] | Numbers | None:
        if table.find(name) is None:
            return None
        column = table.column(name)
        reader.roller.budget.spend(nonzeros=len(column))
        present = np.flatnonzero(~np.isnan(column))
        used[name] = column[: present[-1] + 1 if len(present) else 0].copy()  # lists of any lengths can share a table
        for row in np.flatnonzero(np.isnan(used[name]))[:1]:
            raise DataError(f"{table.label}, {table.describe_rows([row])}, column '{name}': the value is missing.")
        numbers = Numbers(reader.graph, used[name])
        reader.scope.names[name] = numbers if len(numbers) >= LONG_LIST else [numbers[k] for k in range(len(numbers))]
        return reader.scope.names[name]

    reader.scope.resolve, reader.scope.hints, content["data"] = resolve, lambda: table.names, used


def _warn_of_unused(problem: Definition) -> None:
    used = problem._formulas.used()
    if len(used) < problem.n:
        is_unused = np.ones(problem.n, bool)
        is_unused[used] = is_unused[problem._linear.pattern.arrays()[1]] = is_unused[list(problem.held)] = False
        unused = np.flatnonzero(is_unused).tolist()
        if unused:
            listing = ", ".join(f"'{problem._naming.parameter(j)}'" for j in unused[:10])
            listing += f" and {len(unused) - 10} more" if len(unused) > 10 else ""
            problem.warnings += (f"Nothing depends on {listing}.",)

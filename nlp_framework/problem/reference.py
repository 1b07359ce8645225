"""The `reference` of a problem file."""

from collections.abc import Mapping
from typing import Any

from nlp_framework.problem.definition import Reference
from nlp_framework.problem.parameters import Parameters
from nlp_framework.problem.reader import Place, Reader, describe, is_list

_KEYS = ("objective", "parameters", "standard_errors", "local_minima", "status")


def read_reference(reader: Reader, parameters: Parameters, content: Any) -> Reference:
    fields = {key: value for key, value in reader.mapping(content, ("reference",), _KEYS).items() if value is not None}

    def by_name(owner: Mapping[str, Any], place: Place, key: str) -> dict[str, float]:
        values = owner.get(key, {})
        if is_list(values) and len(values) == parameters.count:
            values = dict(zip(parameters.names, values, strict=True))
        found = parameters.values(values, (*place, key))
        return {parameters.names[j]: float(value) for first, part in found for j, value in enumerate(part, first)}

    status = fields.get("status")
    if status is not None and (not isinstance(status, str) or status not in ("infeasible", "unbounded")):
        raise reader.error(("reference", "status"), f"expected infeasible or unbounded, but found {describe(status)}")
    minima = []
    for k, entry in enumerate(reader.items(fields.get("local_minima", []), ("reference", "local_minima"))):
        place = ("reference", "local_minima", k)
        if isinstance(entry, Mapping):
            by_name(reader.mapping(entry, place, ("objective", "parameters")), place, "parameters")
            entry = entry.get("objective")
        minima.append(reader.number(entry, place))
    objective = fields.get("objective")
    return Reference(
        None if objective is None else reader.number(objective, ("reference", "objective")),
        by_name(fields, ("reference",), "parameters"),
        by_name(fields, ("reference",), "standard_errors"),
        minima,
        status,
    )


def for_any_constants(reader: Reader, content: Any) -> dict[str, Any]:
    """The part of a reference that is written as formulas. Plain numbers hold for the file's own constants alone."""
    kept: dict[str, Any] = {}
    for key, value in reader.mapping(content, ("reference",), _KEYS).items():
        if isinstance(value, Mapping):
            kept[key] = {name: item for name, item in value.items() if isinstance(item, str)}
        elif key == "local_minima" and is_list(value):
            kept[key] = [item for item in reader.items(value, ("reference", key)) if isinstance(item, str)]
        elif key != "status" and isinstance(value, str):
            kept[key] = value
    return {key: value for key, value in kept.items() if value}


def plain_reference(content: Mapping[str, Any], names: tuple[str, ...]) -> Reference:
    """The reference of a problem made of callables."""
    reader = Reader()
    parameters = Parameters(reader, {"x": {"size": len(names), "start": 0}})
    if names != tuple(parameters.names):
        parameters.names, parameters.blocks = list(names), {name: (j, None) for j, name in enumerate(names)}
    return read_reference(reader, parameters, content)

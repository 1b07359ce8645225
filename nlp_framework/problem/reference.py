"""The `reference` of a problem file."""

from collections.abc import Mapping
from typing import Any

from nlp_framework.problem.parameters import Parameters
from nlp_framework.problem.problem import Reference
from nlp_framework.problem.reader import Reader, describe, is_list

_KEYS = ("objective", "parameters", "standard_errors", "local_minima", "status")


def read_reference(reader: Reader, parameters: Parameters, content: Any) -> Reference:
    fields = reader.mapping(content, ("reference",), _KEYS)

    def by_name(key: str) -> dict[str, float]:
        values = fields.get(key, {})
        if is_list(values) and len(values) == len(parameters.names):
            values = dict(zip(parameters.names, values, strict=True))
        return {parameters.names[j]: value for j, value in parameters.values(values, ("reference", key)).items()}

    status = fields.get("status")
    if status is not None and (not isinstance(status, str) or status not in ("infeasible", "unbounded")):
        raise reader.error(("reference", "status"), f"expected infeasible or unbounded, but found {describe(status)}")
    place = ("reference", "local_minima")
    minima = [
        reader.number(entry.get("objective") if isinstance(entry, Mapping) else entry, (*place, k))
        for k, entry in enumerate(reader.items(fields.get("local_minima", []), place))
    ]
    objective = fields.get("objective")
    return Reference(
        None if objective is None else reader.number(objective, ("reference", "objective")),
        by_name("parameters"),
        by_name("standard_errors"),
        minima,
        status,
    )


def for_any_constants(content: Any) -> Any:
    """The part of a reference that is written as formulas. Plain numbers hold for the file's own constants alone."""
    if isinstance(content, Mapping):
        kept = {key: for_any_constants(value) for key, value in content.items() if key != "status"}
        return {key: value for key, value in kept.items() if value and (key == "local_minima" or not is_list(value))}
    if is_list(content):
        return [item for item in content if isinstance(item, str)]
    return content if isinstance(content, str) else None


def plain_reference(content: Mapping[str, Any], names: tuple[str, ...]) -> Reference:
    """The reference of a problem made of callables."""
    reader = Reader()
    parameters = Parameters(reader, {"x": {"size": len(names), "start": 0}})
    if names != tuple(parameters.names):
        parameters.names, parameters.blocks = list(names), {name: (j, None) for j, name in enumerate(names)}
    return read_reference(reader, parameters, content)

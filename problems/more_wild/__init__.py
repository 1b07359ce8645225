"""The catalog `more-wild`: 53 problems, made from 22 functions by the rows of table.yaml."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import nlp_framework as nlp

FOLDER = Path(__file__).parent
CATALOG = "more-wild"
SOURCE = "Moré and Wild, Benchmarking Derivative-Free Optimization Algorithms, SIAM J. Optim. 20 (2009), 172-191"


class MoreWild:
    def names(self) -> list[str]:
        return list(_rows())

    def load(self, spec: str, constants: Mapping[str, Any]) -> nlp.Problem | None:
        if not spec.startswith(f"{CATALOG}/") or spec not in _rows():
            return None
        try:
            return nlp.Problem.from_dict(_content(spec), **constants)
        except nlp.ProblemError as error:
            raise nlp.ProblemError(f"{spec}: {error}") from None


@cache
def _rows() -> dict[str, dict[str, Any]]:
    """By name, each with its function's entry and its number."""
    from nlp_framework.files.yaml_document import read_yaml

    rows = {}
    for function, entry in read_yaml(FOLDER / "table.yaml").data.items():
        for size in entry["sizes"]:
            for factor in size.get("factors", [1]):
                number = len(rows) + 1
                rows[f"{CATALOG}/{number:02}-{function}"] = {**entry, **size, "number": number, "factor": factor}
    return rows


def _content(spec: str) -> dict[str, Any]:
    from nlp_framework.registry.sources import load_yaml

    row = _rows()[spec]
    # Loaded at the row's size, it keeps only those of its references that hold there.
    function = load_yaml(FOLDER.parent / row["file"], row.get("constants", {}))
    content = function.to_dict()
    x, m = content["parameters"]["x"], len(function.residuals(function.start))
    origin = "the standard start" if row["factor"] == 1 else f"{row['factor']} times the standard start"
    return content | {
        "name": spec.partition("/")[2],
        "description": f"Moré-Wild 2009, number {row['number']}. {row['title']}, with {m} residuals, from {origin}.",
        "source": SOURCE,
        "tags": ["least-squares", "unconstrained"],
        "parameters": {"x": x | {"start": _scaled(row.get("start", x["start"]), row["factor"])}},
        "define": row.get("define", content.get("define")),
        "starts": None,
        "reference": content.get("reference", {}) | row.get("reference", {}),
    }


def _scaled(start: Any, factor: int) -> Any:
    if factor == 1:
        return start
    if isinstance(start, list):
        return [_scaled(value, factor) for value in start]
    return f"{factor} * ({start})" if isinstance(start, str) else factor * start

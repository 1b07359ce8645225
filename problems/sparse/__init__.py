"""The catalog of large sparse problems. The constant `n` sets each one's size."""

from collections.abc import Mapping
from functools import cache
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

import nlp_framework as nlp

CATALOG = "sparse"
FOLDER = Path(__file__).parent
TABLE = FOLDER / "references.csv"


class Instance(NamedTuple):
    """A problem at one size, and the minimum that its start leads to."""

    name: str
    n: int
    variables: int
    objective: float


@cache
def instances() -> tuple[Instance, ...]:
    rows = (line.split(",") for line in TABLE.read_text(encoding="utf-8").splitlines()[1:])
    return tuple(Instance(name, int(n), int(variables), float(value)) for name, n, variables, value in rows)


class Sparse(nlp.FolderCatalog):
    """A file's reference holds for its own `n` alone. The table supplies those of the larger sizes."""

    def __init__(self) -> None:
        super().__init__(CATALOG, FOLDER)

    def load(self, spec: str, constants: Mapping[str, Any]) -> nlp.Problem | None:
        if spec.startswith(f"{CATALOG}/") and constants.keys() == {"n"} and isinstance(constants["n"], Real):
            for instance in instances():
                if spec == f"{CATALOG}/{instance.name}" and constants["n"] == instance.n:
                    return _with_reference(instance)
        return super().load(spec, constants)


def _with_reference(instance: Instance) -> nlp.Problem:
    from nlp_framework.files.yaml_document import read_yaml

    content = read_yaml(FOLDER / f"{instance.name}.yaml").data
    changes = {"constants": content["constants"] | {"n": instance.n}, "reference": {"objective": instance.objective}}
    return nlp.Problem.from_dict({"name": instance.name} | content | changes)

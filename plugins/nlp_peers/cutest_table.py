"""The sizes and kinds of the CUTEst problems, from optiprofiler's table, so that none has to be built."""

import csv
from functools import cache
from pathlib import Path
from typing import NamedTuple

from nlp_framework.errors import PluginError

CORRECTIONS = Path(__file__).with_name("cutest_corrections.csv")
"""The loaded problems' own figures, where the table differs or is silent. It counts a range as two constraints, takes
a nonlinear function of a linear argument for linear, and lacks the problems that are slowest to build."""

_KINDS = {"u": "unconstrained", "b": "bounds", "l": "linear", "n": "nonlinear"}


class Size(NamedTuple):
    n: int
    constraints: int
    kind: str


@cache
def sizes(folder: Path) -> dict[str, Size]:
    """By name, for the folder of S2MPJ's problem files."""
    corrected = {row["name"]: Size(int(row["n"]), int(row["constraints"]), row["kind"]) for row in _rows(CORRECTIONS)}
    return published(folder) | corrected


def published(folder: Path) -> dict[str, Size]:
    path = folder.parents[1] / "probinfo_python.csv"
    try:
        return {
            row["problem_name"]: Size(int(row["dim"]), int(row["mcon"]), _KINDS[row["ptype"]]) for row in _rows(path)
        }
    except (OSError, KeyError, TypeError, ValueError) as error:
        cause = f"{type(error).__name__}: {error}"
        raise PluginError(f"optiprofiler's table of the CUTEst problems, {path}, cannot be read ({cause}).") from error


def _rows(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))

"""The shipped catalogs and file formats, offered through the same hook as any plugin's."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from nlp_problems.more_wild import MoreWild
from nlp_problems.sparse import Sparse

import nlp_framework as nlp
from nlp_framework.registry.python_files import PythonFiles

CATALOGS = ("meyer", "mgh", "hs", "regression", "examples")


class ProblemFiles:
    """YAML problem files and NIST StRD sets, by path."""

    def names(self) -> list[str]:
        return []

    def load(self, spec: str, constants: Mapping[str, Any]) -> nlp.Problem | None:
        from nlp_framework.files.strd import read_strd
        from nlp_framework.registry.sources import load_yaml

        path = Path(spec)
        if path.suffix.lower() in (".yaml", ".yml", ".json"):
            return load_yaml(path, constants)
        if path.suffix.lower() != ".dat":
            return None
        content = read_strd(path)
        try:
            return nlp.Problem.from_dict(content, **constants)
        except (nlp.ProblemError, nlp.DataError) as error:
            raise type(error)(f"{spec}: {error}") from None


@nlp.hookimpl
def nlp_problem_sources() -> list[Any]:
    catalogs = [nlp.FolderCatalog(name, Path(__file__).parent / name) for name in reversed(CATALOGS)]
    # Python files first: the name in "mine.py:cases.json" is no suffix.
    return [Sparse(), MoreWild(), *catalogs, PythonFiles(), ProblemFiles()]

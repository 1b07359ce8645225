"""Finds problems by name or path, through the plugins' sources."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from nlp_framework.errors import NlpError, PluginError, ProblemError, suggestion
from nlp_framework.problem.problem import Problem, build
from nlp_framework.registry.plugins import registry


def load(spec: str | os.PathLike[str], /, **constants: Any) -> Problem:
    """Load a catalog problem, a YAML file, a NIST StRD .dat file or "cutest:NAME". Keywords override its constants."""
    if not isinstance(spec, str | os.PathLike):
        raise ProblemError(f"Expected a problem's name or path, not {spec!r:.60}.")
    name = os.fspath(spec)
    for source in registry.sources():
        with _blaming(source):
            problem = source.load(name, constants)
        if isinstance(problem, Problem):
            return problem
        if problem is not None:
            raise PluginError(f"The problem source {type(source).__name__} returned {problem!r:.60}, not a Problem.")
    known = problems()
    if members := [member for member in known if member.startswith(f"{name.rstrip('/')}/")]:
        raise ProblemError(f"'{name}' is a catalog of {len(members)} problems. Name one, such as '{members[0]}'.")
    if os.path.isfile(name):
        raise ProblemError(f"{name} is not a problem file: its name should end in .yaml, .yml or .dat.")
    if os.path.isdir(name):
        raise ProblemError(f"{name} is a folder, not a problem file.")
    near = [member for member in known if member.rpartition("/")[2] == name]
    hint = f" Did you mean '{near[0]}'?" if near else suggestion(name, known) or " 'nlp problems' lists the catalogs."
    raise ProblemError(f"There is no file or catalog problem named '{name[:200]}'.{hint}")


def problems() -> list[str]:
    """The names of all the catalogs' problems."""
    names: dict[str, None] = {}
    for source in reversed(registry.sources()):
        with _blaming(source):
            names.update(dict.fromkeys(map(str, source.names())))
    return list(names)


@contextmanager
def _blaming(source: object) -> Iterator[None]:
    try:
        yield
    except (NlpError, MemoryError):
        raise
    except Exception as error:
        cause = f"{type(error).__name__}: {error}"
        raise PluginError(f"The problem source {type(source).__name__} raised {cause}") from error


def load_yaml(path: Path, constants: Mapping[str, Any]) -> Problem:
    from nlp_framework.files.yaml_document import read_yaml

    document = read_yaml(path)
    return build(document.data, constants, document, path)


class FolderCatalog:
    """A problem source for the YAML files in a folder, named "catalog/stem"."""

    def __init__(self, name: str, folder: str | os.PathLike[str]) -> None:
        self.name = name
        self.folder = Path(folder)

    def names(self) -> list[str]:
        stems = [path.stem for path in self.folder.glob("*.yaml")]
        return [f"{self.name}/{stem}" for stem in sorted(stems, key=lambda stem: stem.zfill(9 * stem.isdigit()))]

    def load(self, spec: str, constants: Mapping[str, Any]) -> Problem | None:
        catalog, _, stem = spec.partition("/")
        path = self.folder / f"{stem}.yaml"
        return load_yaml(path, constants) if catalog == self.name and "/" not in stem and os.path.isfile(path) else None

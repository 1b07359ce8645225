"""Finds problems by name or path, through the plugins' sources."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from numbers import Integral
from pathlib import Path
from typing import Any

from nlp_framework.errors import NlpError, PluginError, ProblemError, suggestion
from nlp_framework.problem.problem import Problem, build
from nlp_framework.registry.listing import KINDS, Listed
from nlp_framework.registry.plugins import registry


def load(spec: str | os.PathLike[str], /, **constants: Any) -> Problem:
    """Load a catalog problem, a YAML file, a NIST StRD .dat file, "FILE.py:NAME" or "cutest:NAME".

    Keywords override its constants. A Python file is code, and is run.
    """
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
        raise ProblemError(f"{name} is not a problem file: its name should end in .yaml, .yml, .dat or .py.")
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


def search(spec: str) -> list[Listed] | None:
    """The problems that a name, a pattern or a file means to a source that can search. None if none claims it."""
    for source in registry.sources():
        if not callable(method := getattr(source, "search", None)):
            continue
        with _blaming(source):
            answer = method(spec)
            found = None if answer is None else [_as_listed(source, entry) for entry in answer]
        if found:
            return found
        if found is not None:
            raise ProblemError(f"No problem matches '{spec[:200]}'.")
    return None


def _as_listed(source: object, entry: object) -> Listed:
    match entry:
        case (str(spec), str(label), Integral() as n, Integral() as constraints, str(kind)) if kind in KINDS:
            return Listed(spec, label, int(n), int(constraints), kind)
    raise PluginError(
        f"The problem source {type(source).__name__} found {entry!r:.100}, not (spec, label, n, constraints, kind) "
        f"with a kind among {', '.join(KINDS)}."
    )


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

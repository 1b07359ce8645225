"""From the names, patterns and paths of a suite to loaded problems."""

import glob
import itertools
import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from fnmatch import fnmatchcase
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from nlp_framework.errors import NlpError, PluginError, ProblemError, suggestion
from nlp_framework.files.text import read_text
from nlp_framework.harness.suite import Selection, located, shipped_suites, suite_reader
from nlp_framework.problem.problem import Problem
from nlp_framework.registry import python_files
from nlp_framework.registry.listing import Listed, kind_of
from nlp_framework.registry.options import spell_solver
from nlp_framework.registry.sources import load, problems, search


class Subject(NamedTuple):
    """A problem, under the name that its records carry."""

    label: str
    problem: Problem


class Finder:
    """`constants` go to each problem that has them."""

    def __init__(self, constants: Mapping[str, Any]) -> None:
        self.constants = constants
        self._offered: set[str] = set()
        self._loaded: dict[tuple[str, str], Problem] = {}
        self._expanded: dict[tuple[str, Path], Sequence[str | Listed]] = {}

    @cached_property
    def catalog(self) -> dict[str, None]:
        return dict.fromkeys(problems())

    def find(self, selections: Sequence[Selection]) -> list[Subject]:
        """In order, and each once."""
        found: dict[int, Subject] = {}
        for selection in selections:
            with located(selection.origin):
                chosen = list(self._select(selection))
                if not chosen:
                    tags = [tag for problem in self._loaded.values() for tag in problem.tags]
                    hints = (suggestion(tag, tags) for tag in selection.tags if tag not in tags)
                    raise ProblemError(
                        f"No problem is left once 'tags', 'n', 'kind' and 'exclude' are applied.{next(hints, '')}"
                    )
            for subject in chosen:
                found.setdefault(id(subject.problem), subject)
        for name in self.constants.keys() - self._offered:
            raise ProblemError(f"No problem here has a constant '{name}'.{suggestion(name, self._offered)}")
        return list(found.values())

    def _select(self, selection: Selection) -> Iterator[Subject]:
        for source in selection.sources or self.catalog:
            if isinstance(source, Problem):
                yield Subject(source.name, source)
                continue
            if (source, selection.folder) not in self._expanded:
                self._expanded[source, selection.folder] = self._expand(source, selection.folder)
            for entry, constants in itertools.product(self._expanded[source, selection.folder], selection.grid):
                if subject := self._admit(entry, selection, constants):
                    yield subject

    def _admit(self, entry: str | Listed, selection: Selection, constants: Mapping[str, Any]) -> Subject | None:
        spec = entry if isinstance(entry, str) else entry.spec
        if _matches(selection.exclude, spec, os.path.basename(spec), spec.rpartition(":")[2]):
            return None
        # What a search has said spares loading the problem, unless constants may change its size.
        as_listed = not (constants or self.constants)
        if isinstance(entry, Listed) and as_listed and not selection.admits(entry.n, entry.kind):
            return None
        problem = self._load(spec, constants)
        is_file = spec not in self.catalog and (os.path.isfile(spec) or python_files.split(spec))
        name = problem.name if is_file else spec if isinstance(entry, str) else entry.label
        wanted = set(selection.tags) <= set(problem.tags) and selection.admits(problem.n, kind_of(problem))
        return (
            Subject(spell_solver(name, constants), problem)
            if wanted and not _matches(selection.exclude, name)
            else None
        )

    def _expand(self, source: str, folder: Path) -> Sequence[str | Listed]:
        """A catalog comes before a folder of the same name, which can be written ./name."""
        if source in self.catalog:
            return [source]
        if members := [name for name in self.catalog if name.startswith(f"{source.rstrip('/')}/")]:
            return members
        path = os.path.join(folder, os.path.expanduser(source)) if folder != Path() else os.path.expanduser(source)
        if "\\" in path and not os.path.lexists(path):  # a suite that was written on Windows
            path = path.replace("\\", "/")
        if os.path.isdir(path):
            return _problem_files(path)
        if os.path.isfile(path) and suite_reader(Path(path)):
            raise ProblemError(f"{path} is a suite, and a suite cannot hold another.")
        if python_files.split(source):
            if found := search(path):
                return found
            if not glob.has_magic(source):
                return [path]
        elif not os.path.lexists(path) and (found := search(source)):
            return [source] if [entry.spec.lower() for entry in found] == [source.lower()] else found
        if os.path.lexists(path) or (Path(source).suffix and not glob.has_magic(source) and ":" not in source):
            return [path]
        if not glob.has_magic(source):
            names = [*shipped_suites(), *{name.partition("/")[0] for name in self.catalog}]
            if (
                "/" not in source
                and ":" not in source
                and self._unknown(source)
                and (hint := suggestion(source, names))
            ):
                raise ProblemError(f"There is no file, catalog or suite named '{source[:200]}'.{hint}")
            return [source]
        members = [name for name in self.catalog if fnmatchcase(name, source)]
        paths = (os.path.join(folder, name) for name in glob.glob(os.path.expanduser(source), root_dir=folder))
        members = members or [name for name in sorted(paths) if _is_candidate(name, source)]
        if not members:
            raise ProblemError(f"No catalog problem and no file matches '{source[:200]}'.")
        if python_files.split(source):
            return [entry for name in members for entry in search(name) or ()]
        return members

    def _unknown(self, word: str) -> bool:
        """Whether a bare word is neither the end of a catalog name nor a name that some plugin loads."""
        try:
            _loaded(word, {})
        except ProblemError:
            return not any(name.endswith(f"/{word}") for name in self.catalog)
        return False

    def _load(self, spec: str, own: Mapping[str, Any]) -> Problem:
        key = (os.path.realpath(spec) if os.path.isfile(spec) else spec, repr(own))
        if key not in self._loaded:
            taken = {name: self.constants[name] for name in python_files.keywords(spec) if name in self.constants}
            self._offered.update(taken)
            own = {**taken, **own}
            problem = _loaded(spec, own)
            content = getattr(problem, "_content", None)
            # Only formulas list their constants. Any other source is given them all, and objects for itself.
            is_open = content is None and not python_files.split(spec)
            names = self.constants.keys() if is_open else (content or {}).get("constants", {}).keys()
            self._offered.update(names)
            overrides = {name: value for name, value in self.constants.items() if name in names and name not in own}
            self._loaded[key] = _loaded(spec, {**own, **overrides}) if overrides else problem
        return self._loaded[key]


def _loaded(spec: str, constants: Mapping[str, Any]) -> Problem:
    try:
        return load(spec, **constants)
    except (NlpError, MemoryError):
        raise
    except Exception as error:  # from a plugin's source
        raise PluginError(f"Loading '{spec[:200]}' raised {type(error).__name__}: {error}.") from error


def _is_candidate(path: str, pattern: str) -> bool:
    """Only a pattern that asks for Python files has them run."""
    is_code = path.endswith(".py") and not pattern.endswith(".py")
    return os.path.isfile(path) and not is_code and not suite_reader(Path(path))


def _matches(patterns: Sequence[str], *names: str) -> bool:
    return any(fnmatchcase(name, pattern) or name.startswith(f"{pattern}/") for pattern in patterns for name in names)


def _problem_files(folder: str) -> list[str]:
    try:
        paths = sorted(path for path in Path(folder).iterdir() if path.is_file() and not path.name.startswith("."))
    except OSError as error:
        raise ProblemError(f"{folder} cannot be read: {str(error.strerror).lower()}.") from None
    found = []
    for path in paths:
        if path.suffix.lower() == ".dat" and not _is_strd(path):
            warnings.warn(f"{path} is left out: it is not a NIST StRD set.", stacklevel=1)
        elif path.suffix.lower() in (".yaml", ".yml", ".dat") and not suite_reader(path):
            found.append(str(path))
    if not found:
        raise ProblemError(f"The folder {folder} has no problem file: none ends in .yaml, .yml or .dat.")
    return found


def _is_strd(path: Path) -> bool:
    """A .dat file beside a problem may well be its data."""
    try:
        return any(sign in read_text(path).lower() for sign in ("strd", "certified"))
    except ProblemError:
        return False

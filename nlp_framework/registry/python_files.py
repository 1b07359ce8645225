"""The problem source for Python files: `mine.py`, and `mine.py:NAME`. Such a file is code, and is run."""

import inspect
import os
import re
import threading
from collections.abc import Callable, Iterator, Mapping
from fnmatch import fnmatchcase
from hashlib import sha256
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from nlp_framework.errors import ProblemError, suggestion
from nlp_framework.problem.definition import variant
from nlp_framework.problem.problem import FormulaProblem, Problem
from nlp_framework.registry.listing import Listed, listed
from nlp_framework.registry.loader import describe_error, run_file, was_made_from
from nlp_framework.registry.neighbours import importing_from
from nlp_framework.registry.plugins import registry

_SPEC = re.compile(r"(.+?\.py)(?::(.*))?", re.DOTALL)
_PATTERN = re.compile(r"[*?[]")
_DEEPEST = 20  # of lists within lists
_MOST_NAMED = 10


class _Held(NamedTuple):
    place: str
    """A variable, with any subscripts: `bowl`, `cases[0]`, `cases[steep]`."""
    problem: Problem


class _File(NamedTuple):
    path: Path
    module: ModuleType
    held: list[_Held]
    """At every place, so a problem may occur more than once."""


_files: dict[tuple[Path, bytes], _File | None] = {}
"""By path and content. None while the file runs."""
_lock = threading.RLock()


def split(spec: str) -> tuple[str, str] | None:
    """The path and the name, which may be empty. None if `spec` is not of a Python file."""
    found = _SPEC.fullmatch(spec)
    return (found[1], found[2] or "") if found else None


def keywords(spec: str) -> list[str]:
    """The constants that a function takes, if `spec` names one."""
    parts = split(spec)
    function = _function(_read(parts[0]), parts[1]) if parts and parts[1] else None
    return [item.name for item in _arguments(function)] if function else []


class PythonFiles:
    def names(self) -> list[str]:
        return []

    def load(self, spec: str, constants: Mapping[str, Any]) -> Problem | None:
        if (parts := split(spec)) is None:
            return None
        path, name = parts
        file = _read(path)
        if function := _function(file, name):
            return _call(spec, name, file, function, constants)
        first, *others = chosen = _choose(path, name, file)
        if others:
            raise ProblemError(
                f"{spec} holds {len(chosen)} problems: {_some([held.place for held in chosen])}. "
                f"Name one, such as '{path}:{first.place}'."
            )
        return _with_constants(spec, first.problem, constants)

    def search(self, spec: str) -> list[Listed] | None:
        """Leaves to the caller a pattern of files, and a function that has no size until it is given its constants."""
        if (parts := split(spec)) is None:
            return None
        path, name = parts
        if _PATTERN.search(path) and not os.path.lexists(path):
            return None
        file = _read(path)
        if function := _function(file, name):
            if _required(function):
                return None
            chosen = [_Held(name, _call(spec, name, file, function, {}))]
        else:
            chosen = _choose(path, name, file)
        return [listed(f"{path}:{place}", problem.name, problem) for place, problem in chosen]


def _read(path: str) -> _File:
    if not os.path.isfile(path):
        raise ProblemError(f"{path}: {'it is not a file' if os.path.exists(path) else 'there is no such file'}.")
    resolved = Path(path).resolve()
    try:
        source = resolved.read_bytes()
    except OSError as error:
        raise ProblemError(f"{path} cannot be read: {str(error.strerror).lower()}.") from None
    key = resolved, source
    with _lock:
        if key not in _files:
            _files[key] = None
            try:
                module = _run(path, resolved, source)
                _files[key] = _File(resolved, module, _collect(module))
            except BaseException:
                del _files[key]
                raise
        file = _files[key]
    if file is None:
        raise ProblemError(f'{path} loads itself as it runs. Put that call under `if __name__ == "__main__":`.')
    return file


def _run(path: str, resolved: Path, source: bytes) -> ModuleType:
    plugin = registry.module_of(resolved)
    if plugin is not None and was_made_from(plugin, source):
        return plugin
    # A name for each content, so that the problems of an earlier content still pickle.
    stem, mark = re.sub(r"\W", "_", resolved.stem), sha256(os.fsencode(resolved) + b"\0" + source).hexdigest()[:12]
    try:
        with importing_from(resolved.parent):
            return run_file(f"nlp_file_{stem}_{mark}", resolved, source)
    except MemoryError:
        raise
    except (Exception, SystemExit) as error:
        raise ProblemError(f"{path} could not be run: {describe_error(error, resolved)}") from error


def _collect(module: ModuleType) -> list[_Held]:
    places: dict[str, Problem] = {}
    named: dict[int, Problem] = {}
    for variable, value in list(vars(module).items()):
        for place, problem in _within(variable, value, ()) if not variable.startswith("__") else ():
            while place in places:  # the keys 1 and "1" read alike
                place += "'"
            if id(problem) not in named:
                named[id(problem)] = _named(problem, place)
            places[place] = named[id(problem)]
    return [_Held(*entry) for entry in places.items()]


def _within(place: str, value: Any, outer: tuple[int, ...]) -> Iterator[_Held]:
    if isinstance(value, Problem):
        yield _Held(place, value)
    elif isinstance(value, list | tuple | dict) and id(value) not in outer and len(outer) < _DEEPEST:
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            if isinstance(item, (Problem, list, tuple, dict)):
                yield from _within(f"{place}[{key}]", item, (*outer, id(value)))


def _named(problem: Problem, name: str) -> Problem:
    return variant(problem, name=name) if problem.name == Problem.name else problem


def _choose(path: str, name: str, file: _File) -> list[_Held]:
    """The problems that `name` means, each once: by their place, or else their own name, or else as a pattern."""
    tests: list[Callable[[str, str], bool]] = [
        lambda place, _: not name or place == name or place.startswith(f"{name}["),
        lambda _, own: own == name,
        lambda place, own: fnmatchcase(place, name) or fnmatchcase(own, name),
    ]
    for test in tests:
        chosen: dict[int, _Held] = {}
        for held in file.held:
            if test(held.place, held.problem.name):
                chosen.setdefault(id(held.problem), held)
        if chosen:
            return list(chosen.values())
    raise _nothing_named(path, name, file)


def _nothing_named(path: str, name: str, file: _File) -> ProblemError:
    variables = vars(file.module)
    if name in variables:
        return ProblemError(
            f"{path}: '{name}' is of type {type(variables[name]).__name__}, "
            "and is neither a Problem nor a function that returns one."
        )
    functions = [
        key for key, value in variables.items() if inspect.isfunction(value) and value.__globals__ is variables
    ]
    places = [held.place for held in file.held]
    if not name:
        hint = f" To call a function that returns one, name it: '{path}:NAME'. Its functions are {_some(functions)}."
        return ProblemError(f"{path} holds no Problem at its top level.{hint if functions else ''}")
    hint = suggestion(name, [*(held.problem.name for held in file.held), *places, *functions])
    hint = hint or (f" It holds {_some(places)}." if places else "")
    return ProblemError(f"{path} has no problem named '{name[:200]}'.{hint}")


def _some(names: list[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED:,} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + more


def _function(file: _File, name: str) -> Callable[..., Any] | None:
    value = vars(file.module).get(name)
    if not callable(value):
        return None
    # In `def bowl(x)` and `Problem.from_functions(objective=bowl, name="bowl")`, the name means the problem.
    for _, problem in file.held:
        if problem.name == name and any(part.function is value for part in getattr(problem, "_parts", ())):
            return None
    return value


def _arguments(function: Callable[..., Any]) -> list[inspect.Parameter]:
    try:
        return list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):  # a compiled function may not say, and then objects for itself
        return [inspect.Parameter("constants", inspect.Parameter.VAR_KEYWORD)]


def _required(function: Callable[..., Any]) -> list[str]:
    single = (item for item in _arguments(function) if item.kind not in (item.VAR_POSITIONAL, item.VAR_KEYWORD))
    return [item.name for item in single if item.default is item.empty]


def _call(spec: str, name: str, file: _File, function: Callable[..., Any], constants: Mapping[str, Any]) -> Problem:
    """Constants that the function does not take go to the problem that it returns."""
    arguments = _arguments(function)
    takes = [item.name for item in arguments if item.kind in (item.POSITIONAL_OR_KEYWORD, item.KEYWORD_ONLY)]
    takes_any = any(item.kind is item.VAR_KEYWORD for item in arguments)
    given = {key: value for key, value in constants.items() if takes_any or key in takes}
    for missing in (key for key in _required(function) if key not in constants):
        raise ProblemError(f"{spec} is a function that needs the constant '{missing}'.")
    try:
        with _lock, importing_from(file.path.parent):
            problem = function(**given)
    except MemoryError:
        raise
    except (Exception, SystemExit) as error:
        raise ProblemError(f"{spec} raised {describe_error(error, file.path)}") from error
    if not isinstance(problem, Problem):
        raise ProblemError(f"{spec} returned {problem!r:.60}, not a Problem.")
    rest = {key: value for key, value in constants.items() if key not in given}
    return _with_constants(spec, _named(problem, name), rest, takes)


def _with_constants(
    spec: str, problem: Problem, constants: Mapping[str, Any], taken: list[str] | None = None
) -> Problem:
    if not constants:
        return problem
    own = problem._content.get("constants", {}) if isinstance(problem, FormulaProblem) else {}
    known = list(dict.fromkeys([*(taken or ()), *own]))
    for key in constants:
        if key not in own:
            takes = ", ".join(known) or "none"
            raise ProblemError(f"{spec} has no constant '{key}' (it takes {takes}).{suggestion(key, known)}")
    return Problem.from_dict(problem.to_dict() | {"name": problem.name}, **constants)

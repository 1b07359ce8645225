"""Hashes of code and values, which are the same from one process to the next and change when a result could."""

import functools
import importlib.machinery
import site
import sys
import sysconfig
import types
from collections.abc import Iterator, Mapping
from contextlib import suppress
from hashlib import sha256
from pathlib import Path
from typing import Any

import numpy as np

from nlp_framework import __version__
from nlp_framework.registry.solver import Solver

_COMPILED = tuple(importlib.machinery.EXTENSION_SUFFIXES)
_FRAMEWORK = __name__.partition(".")[0]
_LIBRARIES = (sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages())


def digest(*parts: str | bytes) -> str:
    state = sha256()
    for part in parts:
        data = part.encode(errors="surrogatepass") if isinstance(part, str) else part
        state.update(b"%d:" % len(data))
        state.update(data)
    return state.hexdigest()[:32]


def is_library(module: types.ModuleType) -> bool:
    """Whether it is installed, rather than the user's own file."""
    file = getattr(module, "__file__", None)
    if module.__name__.partition(".")[0] == _FRAMEWORK:
        return True
    return module.__name__ != "__main__" and (file is None or file.startswith(_LIBRARIES))


class Fingerprints:
    """Reads each file once, so it serves one study."""

    def __init__(self) -> None:
        self._packages: dict[str, str] = {}

    def solver(self, solver: Solver) -> str:
        """Covers the solver's file or package, what it uses of the user's other code, and the compiled core."""
        home = getattr(solver.function, "__module__", None) or "__main__"
        # The file accounts for a module's variables, and one such as the time of import must not count.
        own = _Walk(self, skip_variables_of=home if self.package(home) else None).value(solver.function)
        core = digest(self.package(_FRAMEWORK), __version__)
        return digest(own, self.package(home), core, solver.needs, *sorted(solver.handles))

    def value(self, value: Any) -> str:
        """Functions are followed into their code, their closures and the global variables that they read."""
        return _Walk(self).value(value)

    def package(self, module_name: str) -> str:
        """Of the code files of the module's top package, or of the module if it is in none. "" for a script."""
        name = module_name.partition(".")[0]
        if name not in self._packages:
            module = sys.modules.get(name) or sys.modules.get(module_name)
            suffixes = _COMPILED if name == _FRAMEWORK else (".py", *_COMPILED)
            if name == "__main__" or module is None:
                paths = []
            elif getattr(module, "__file__", None) and hasattr(module, "__path__"):
                paths = sorted(path for path in Path(module.__path__[0]).rglob("*") if path.name.endswith(suffixes))
            else:
                # A namespace package is no unit: it may be any folder on the path.
                name, file = module_name, getattr(sys.modules.get(module_name), "__file__", None)
                paths = [Path(file)] if file else []
            self._packages[name] = digest(*map(_file_digest, paths)) if paths else ""
        return self._packages[name]


def _file_digest(path: Path) -> str:
    try:
        return digest(path.read_bytes())
    except OSError:
        return ""


class _Walk:
    def __init__(self, owner: Fingerprints, skip_variables_of: str | None = None) -> None:
        self.owner = owner
        self.skipped = skip_variables_of
        self.seen: dict[int, tuple[Any, str]] = {}  # the object is kept, so that its id is not used again

    def value(self, value: Any, depth: int = 0) -> str:
        if value is None or isinstance(value, str | bytes | int | float | complex | range | np.generic):
            return digest(repr(value))
        if id(value) not in self.seen:
            self.seen[id(value)] = value, "cycle"
            parts = [self.value(part, depth + 1) for part in self._parts(value)] if depth < 50 else []
            self.seen[id(value)] = value, digest(type(value).__name__, *parts)
        return self.seen[id(value)][1]

    def _parts(self, value: Any) -> Iterator[Any]:
        if isinstance(value, np.ndarray):
            yield from (value.shape, value.dtype.str)
            yield value.tolist() if value.dtype.hasobject else digest(value.tobytes())
        elif isinstance(value, Mapping):
            yield from value.items()
        elif isinstance(value, list | tuple):
            yield from value
        elif isinstance(value, set | frozenset):
            yield from sorted(map(repr, value))
        elif isinstance(value, types.CodeType):
            yield from (value.co_code, value.co_consts, value.co_names, value.co_exceptiontable)
        elif isinstance(value, types.ModuleType):
            yield value.__name__ if is_library(value) else self.owner.package(value.__name__)
        elif isinstance(value, types.FunctionType):
            yield from self._function(value)
        elif isinstance(value, types.MethodType):
            yield from (value.__func__, value.__self__)
        elif isinstance(value, functools.partial):
            yield from (value.func, value.args, value.keywords)
        elif isinstance(value, type):
            yield value.__qualname__
            for base in value.__mro__:
                if not _from_library(base):
                    yield {key: item for key, item in vars(base).items() if callable(item) or key[:2] != "__"}
        elif isinstance(value, staticmethod | classmethod | property):
            yield value.fget if isinstance(value, property) else value.__func__
        elif hasattr(value, "__qualname__"):  # a compiled function
            module = sys.modules.get(getattr(value, "__module__", None) or "")
            yield from (value.__qualname__, module, getattr(value, "__wrapped__", None))
        else:
            yield type(value)
            yield _state(value)

    def _function(self, function: types.FunctionType) -> Iterator[Any]:
        yield from (function.__code__, function.__defaults__, function.__kwdefaults__)
        yield from closed_over(function)
        if _from_library(function):
            return
        for name in sorted(global_names(function.__code__) & function.__globals__.keys()):
            used = function.__globals__[name]
            if function.__module__ != self.skipped or callable(used) or isinstance(used, types.ModuleType):
                yield used


def _from_library(definition: Any) -> bool:
    module = sys.modules.get(definition.__module__ or "")
    return module is not None and is_library(module)


def closed_over(function: types.FunctionType) -> Iterator[Any]:
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # not yet assigned
            yield cell.cell_contents


def global_names(code: types.CodeType) -> set[str]:
    return set(code.co_names).union(
        *(global_names(inner) for inner in code.co_consts if isinstance(inner, types.CodeType))
    )


def _state(instance: Any) -> Any:
    """What a copy of the object would be made from."""
    try:
        reduced = instance.__reduce_ex__(4)
    except Exception:  # such as a file or a lock, which is no part of a formula
        return None
    return reduced if isinstance(reduced, str) else [list(p) if isinstance(p, Iterator) else p for p in reduced[1:]]

"""The libraries that a solver wraps, found from its code, since their versions are part of its results."""

import dis
import functools
import sys
import types
from collections.abc import Iterator, Mapping
from importlib import metadata
from typing import Any

from nlp_framework.harness.fingerprints import closed_over, global_names, is_library
from nlp_framework.registry.hooks import PROJECT
from nlp_framework.registry.solver import Solver

_FRAMEWORK = "nlp-framework"


def is_built_in(solver: Solver) -> bool:
    """Whether it is compiled and comes with the framework, as the peers, written in Python, are not."""
    return not isinstance(solver.function, types.FunctionType) and _package(solver.function) in _shipped()


def libraries(solver: Solver) -> dict[str, str]:
    """The versions of the installed distributions that the solver's own code imports or calls."""
    if is_built_in(solver):
        return {}
    packages = set(_packages(solver.function, _package(solver.function), {})) - sys.stdlib_module_names - _shipped()
    names = {name for package in packages - {"", "__main__"} for name in _providers(package)} - {_FRAMEWORK}
    return {name: metadata.version(name) for name in sorted(names)}


@functools.cache
def _shipped() -> frozenset[str]:
    entries = metadata.entry_points(group=PROJECT)
    plugins = (entry.module for entry in entries if entry.dist and entry.dist.name == _FRAMEWORK)
    return frozenset([__name__.partition(".")[0], *plugins])


def _providers(package: str) -> list[str]:
    """Most packages have their distribution's name, which spares reading the file lists of all that are installed."""
    if package in sys.modules and not is_library(sys.modules[package]):
        return []
    try:
        return [metadata.distribution(package).name]
    except metadata.PackageNotFoundError:
        return _distributions().get(package, [])


@functools.cache
def _distributions() -> Mapping[str, list[str]]:
    return metadata.packages_distributions()


def _package(value: Any) -> str:
    name = value.__name__ if isinstance(value, types.ModuleType) else getattr(value, "__module__", None)
    return name.partition(".")[0] if isinstance(name, str) else ""


def _packages(value: Any, home: str, seen: dict[int, Any]) -> Iterator[str]:
    """Code is followed while it is the plugin's or the user's own, and named once it is a library's."""
    if id(value) in seen:
        return
    seen[id(value)] = value
    package = _package(value)
    yield package
    module = sys.modules.get(package)
    is_own = package == home or module is None or not is_library(module)
    parts: list[Any] = []
    if isinstance(value, functools.partial):
        parts = [value.func, *value.args, *value.keywords.values()]
    elif isinstance(value, types.MethodType | Solver):
        parts = [value.function] if isinstance(value, Solver) else [value.__func__, value.__self__]
    elif isinstance(value, types.FunctionType) and is_own:
        yield from _imported(value.__code__)
        parts = [value.__globals__[name] for name in global_names(value.__code__) & value.__globals__.keys()]
        parts += [*(value.__defaults__ or ()), *closed_over(value)]
    elif hasattr(value, "__wrapped__"):
        parts = [value.__wrapped__]
    elif isinstance(value, type | types.ModuleType) and is_own:
        parts = [*getattr(value, "__bases__", ()), *filter(_is_code, vars(value).values())]
    elif package and is_own:  # an instance of the plugin's class, or its compiled function
        parts = [type(value), *([sys.modules.get(value.__module__)] if hasattr(value, "__qualname__") else [])]
    for part in parts:
        yield from _packages(part, home, seen)


def _is_code(value: Any) -> bool:
    return callable(value) or isinstance(value, types.ModuleType)


def _imported(code: types.CodeType) -> Iterator[str]:
    """A wrapper usually imports its library inside the function, where nothing else would show it."""
    yield from (step.argval.partition(".")[0] for step in dis.get_instructions(code) if step.opname == "IMPORT_NAME")
    for inner in code.co_consts:
        if isinstance(inner, types.CodeType):
            yield from _imported(inner)

"""Lets a file of problems import the modules beside it, as a script can."""

import importlib
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.machinery import PathFinder
from pathlib import Path

_homes: dict[str, Path] = {}
"""The top-level modules that were imported as neighbours, and from which folder."""


@contextmanager
def importing_from(folder: Path) -> Iterator[None]:
    """The folder comes first on the path meanwhile. Afterwards it comes last, for callables that import late."""
    importlib.invalidate_caches()
    _forget_namesakes(folder)
    before = set(sys.modules)
    sys.path.insert(0, str(folder))
    try:
        yield
    finally:
        with suppress(ValueError):  # the file may have changed the path itself
            sys.path.remove(str(folder))
        if str(folder) not in sys.path:
            sys.path.append(str(folder))
        _homes.update({name: folder for name in set(sys.modules) - before if _lies_in(folder, name)})


def _lies_in(folder: Path, name: str) -> bool:
    spec = getattr(sys.modules.get(name), "__spec__", None)
    if spec is None or "." in name:
        return False
    places = spec.submodule_search_locations or [spec.origin or ""]
    return any(Path(place).parent == folder and Path(place).name.partition(".")[0] == name for place in places)


def _forget_namesakes(folder: Path) -> None:
    """Else a file would silently get the `helpers` of another folder in place of its own."""
    for top, home in list(_homes.items()):
        if home != folder and PathFinder.find_spec(top, [str(folder)]):
            del _homes[top]
            for name in [name for name in list(sys.modules) if name.partition(".")[0] == top]:
                del sys.modules[name]

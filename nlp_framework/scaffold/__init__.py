"""`nlp new-plugin`: writes a small installable package with a working solver."""

import re
import shutil
import sys
from importlib.util import find_spec
from pathlib import Path

from nlp_framework.errors import PluginError
from nlp_framework.registry.plugins import registry

TEMPLATES = Path(__file__).parent / "templates"

# template -> the file that it becomes
COMMON = {
    "common/README.md.in": "README.md",
    "common/gitignore.in": ".gitignore",
    "common/pyproject.toml.in": "pyproject.toml",
    "common/init.py.in": "src/@PACKAGE@/__init__.py",
    "common/test_solver.py.in": "tests/test_solver.py",
    "common/asv.conf.json.in": "asv.conf.json",
    "common/benchmarks_init.py.in": "benchmarks/__init__.py",
    "common/benchmarks.py.in": "benchmarks/solver.py",
}
PYTHON = {"python/solver.py.in": "src/@PACKAGE@/solver.py"}
CYTHON = {"cython/solver.pyx.in": "src/@PACKAGE@/solver.pyx", "cython/setup.py.in": "setup.py"}


def new_plugin(name: str, cython: bool = False, parent: Path = Path()) -> list[Path]:
    """Write the folder `parent/name`, which must not exist. Returns its files."""
    # With the prefix, neither the package nor its distribution can replace a library of the same name.
    package = f"nlp_{name.replace('-', '_')}"
    folder = parent / name
    _check_name(name)
    if folder.exists() or folder.is_symlink():
        raise PluginError(f"{folder} already exists. Choose another name, or move it away.")
    _check_unused(name, package)
    words = {
        "NAME": name,
        "PACKAGE": package,
        "DISTRIBUTION": package.replace("_", "-"),
        "SOURCE": "solver.pyx" if cython else "solver.py",
        "REQUIRES": '"setuptools>=77", "Cython>=3.1"' if cython else '"setuptools>=77"',
        "NOTES": (TEMPLATES / ("cython" if cython else "python") / "notes.md.in").read_text("utf-8").strip(),
    }

    def fill(text: str) -> str:
        return re.sub(r"@([A-Z]+)@", lambda found: words[found[1]], text)

    files = {
        folder / fill(target): fill((TEMPLATES / template).read_text("utf-8"))
        for template, target in (COMMON | (CYTHON if cython else PYTHON)).items()
    }
    _write(folder, files)
    return sorted(files)


def _check_name(name: str) -> None:
    if len(name) > 50 or not re.fullmatch(r"[a-z][a-z0-9]*([-_][a-z0-9]+)*", name):
        raise PluginError(
            f"{name!r:.60} cannot name a plugin. Start with a letter, and use at most 50 lower-case letters, digits "
            "and single hyphens or underscores, as in 'my-solver'."
        )


def _check_unused(name: str, package: str) -> None:
    registry.discover()
    for taken, solver in registry.by_name.items():
        if taken.lower().replace("_", "-") == name.replace("_", "-"):
            raise PluginError(f"'{name}' is taken by the solver '{solver.name}'. Choose another name.")
    if package in sys.modules or find_spec(package) is not None:
        raise PluginError(f"'{name}' would make the package '{package}', which is already installed. Choose another.")


def _write(folder: Path, files: dict[Path, str]) -> None:
    """All or nothing."""
    try:
        folder.mkdir()
        try:
            for path, text in files.items():
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_text(text, "utf-8")
        except BaseException:
            shutil.rmtree(folder, ignore_errors=True)
            raise
    except OSError as error:
        raise PluginError(f"Cannot write {folder}: {error.strerror}.") from None

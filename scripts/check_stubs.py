"""Check that a compiled module has a stub exactly if one is needed, and that the stub says what the module holds.

A stub is needed if Python code imports the module, or a needed stub does. Cython reads no stubs.
"""

import ast
import os
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).parent.parent
PACKAGES = ("nlp_framework", "plugins")
PYTHON_CODE = (*PACKAGES, "problems", "benchmarks", "scripts", "tests")


def files(folders: tuple[str, ...], suffix: str) -> list[Path]:
    return sorted(path for folder in folders for path in Path(folder).rglob(f"*{suffix}"))


def module_name(path: Path) -> str:
    return ".".join(path.with_suffix("").parts).removeprefix("plugins.")


def imported(path: Path) -> Iterator[str]:
    """The names in a file's imports that may be modules."""
    for node in ast.walk(ast.parse(path.read_bytes(), path)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            parents = module_name(path).split(".")[: -node.level] if node.level else []
            origin = ".".join(filter(None, [*parents, node.module]))
            yield origin
            yield from (f"{origin}.{alias.name}" for alias in node.names)


def needed_stubs() -> set[Path]:
    stubs = {module_name(source): source.with_suffix(".pyi") for source in files(PACKAGES, ".pyx")}
    needed, unread = set(), files(PYTHON_CODE, ".py")
    while unread:
        found = {stubs[name] for name in imported(unread.pop()) if name in stubs} - needed
        needed |= found
        unread += filter(Path.exists, found)
    return needed


if __name__ == "__main__":
    os.chdir(ROOT)
    needed, present = needed_stubs(), set(files(PACKAGES, ".pyi"))
    faults = [f"Add {stub}: Python code or another stub imports its module." for stub in sorted(needed - present)]
    faults += [f"Remove {stub}: no Python code or needed stub imports it." for stub in sorted(present - needed)]
    if faults:
        sys.exit("\n".join(faults))
    options = ["--concise", "--ignore-disjoint-bases", "--mypy-config-file", "pyproject.toml"]
    options += ["--allowlist", "scripts/stub_allowlist.txt", "--ignore-unused-allowlist"]
    sys.exit(subprocess.call([sys.executable, "-m", "mypy.stubtest", *options, *map(module_name, sorted(needed))]))

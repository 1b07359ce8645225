"""import-linter sees neither Cython files nor imports of compiled modules, so this applies its contracts to them.

It also keeps circles out of the imports within a package.
"""

import re
import tomllib
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
CONTRACTS = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["importlinter"]["contracts"]
LAYERS, PLUGINS = CONTRACTS[0]["layers"], CONTRACTS[1]["forbidden_modules"]
DEPTH = {part.strip(): depth for depth, layer in enumerate(LAYERS) for part in layer.split("|")}
IMPORT = re.compile(r"^[ \t]*(?:from ([\w.]+) c?import (\([^)]*\)|.*)|c?import ([\w., ]+))", re.MULTILINE)


def imported(text):
    for package, names, modules in IMPORT.findall(text):
        for item in (names or modules).partition("#")[0].strip("()").split(","):
            if item.strip():
                yield f"{package}.{item.split()[0]}" if package else item.split()[0]


def breaches(layer, text):
    for name in imported(text):
        package, target = [*name.split("."), ""][:2]
        if package == "nlp_framework" and target not in (layer, "__version__"):
            # What is no layer is one of the public names, which lie just below the command line.
            if DEPTH.get(target, DEPTH["cli"] + 0.5) <= DEPTH[layer]:
                yield name
        elif package in ("", *PLUGINS):  # a relative import would slip past
            yield name


def test_every_file_imports_only_from_the_layers_below_it():
    package = ROOT / "nlp_framework"
    files = [path for path in package.rglob("*") if path.suffix in (".py", ".pyx", ".pxd", ".pyi")]
    files.remove(package / "__init__.py")
    found = [
        f"{path.relative_to(ROOT)} imports {name}"
        for path in files
        for name in breaches(path.relative_to(package).parts[0].partition(".")[0], path.read_text())
    ]
    assert any(path.suffix == ".pyx" for path in files) and found == []


def test_each_way_of_importing_upwards_is_seen():
    for line in (
        "from nlp_framework.problem.compiled cimport CompiledEvaluator",
        "from nlp_framework.numerics.line cimport (\n    Line,\n)",
        "cimport nlp_framework.solving.engine as engine",
        "    from nlp_framework import limits, registry",
        "import nlp_framework as nlp",
        "from nlp_solvers.sqp import sqp",
        "from ..problem import problem",
    ):
        assert len(list(breaches("core", line))) == 1, line
    assert not list(breaches("core", "from nlp_framework.linalg.dense cimport *\nfrom nlp_framework import limits"))


def circle(folder):
    """The modules of one circle of imports, if there is any. Imports for types and inside functions count."""
    prefix, graph = f"nlp_framework.{folder.name}.", {}
    for path in folder.glob("*"):
        if path.suffix in (".py", ".pyx", ".pxd", ".pyi"):
            names = [name.removeprefix(prefix) for name in imported(path.read_text()) if name.startswith(prefix)]
            graph.setdefault(path.stem, set()).update(name.partition(".")[0] for name in names)
    assert graph
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        return error.args[1][::-1]
    return []


@pytest.mark.parametrize("package", ["problem", "inference"])
def test_no_imports_run_in_a_circle(package):
    assert circle(ROOT / "nlp_framework" / package) == []


@pytest.mark.parametrize(
    ("file", "text"),
    [
        ("c.py", "if TYPE_CHECKING:\n    from nlp_framework.problem.a import A"),
        ("c.py", "def f():\n    from nlp_framework.problem import a"),
        ("c.pyx", "cimport nlp_framework.problem.a"),
    ],
)
def test_each_way_of_closing_a_circle_is_seen(tmp_path, file, text):
    folder = tmp_path / "problem"
    folder.mkdir()
    (folder / "a.py").write_text("from nlp_framework.problem.b import B")
    (folder / "b.py").write_text("import nlp_framework.problem.c")
    assert circle(folder) == []
    (folder / file).write_text(text)
    assert set(circle(folder)) == {"a", "b", "c"}

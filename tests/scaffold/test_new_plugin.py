"""`nlp new-plugin`: what it refuses, and its two packages installed in an environment of their own."""

import json
import os
import re
import site
import subprocess
import sysconfig
import tomllib
import venv
from pathlib import Path

import pytest

import nlp_framework as nlp
from nlp_framework.scaffold import new_plugin

PAGE = (Path(__file__).parents[2] / "docs" / "plugins.md").read_text()


class Environment:
    """A new virtual environment that sees this one's packages."""

    def __init__(self, folder):
        self.folder = folder
        venv.create(folder / "env", symlinks=True)
        self.packages = Path(sysconfig.get_path("purelib", "venv", {"base": str(folder / "env")}))
        lines = [f"import site; site.addsitedir({path!r})\n" for path in site.getsitepackages()]
        (self.packages / "outer.pth").write_text("".join(lines))

    def run(self, *arguments, code=0, **variables):
        command = [self.folder / "env" / "bin" / "python", *arguments]
        done = subprocess.run(command, cwd=self.folder, env=os.environ | variables, capture_output=True, text=True)
        assert done.returncode == code, done.stdout + done.stderr
        return done

    def nlp(self, *arguments, code=0):
        return self.run("-m", "nlp_framework", *arguments, code=code)

    def compile(self, source, include):
        """In place and unoptimised, which is quick."""
        self.run("-m", "cython", "-3", "-X", "cdivision=True", "-I", include, source)
        compiler = sysconfig.get_config_var("LDSHARED").split()
        headers = [f"-I{sysconfig.get_path('include')}", f"-I{nlp.get_include()}"]
        files = [source.with_suffix(".c"), "-o", source.with_suffix(".so")]
        subprocess.run([*compiler, "-fPIC", *headers, *files], check=True)


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    environment = Environment(tmp_path_factory.mktemp("plugins"))
    assert "pip install ./in-python" in environment.nlp("new-plugin", "in-python").stdout
    written = json.loads(environment.nlp("new-plugin", "in-cython", "--cython", "--json").stdout)
    assert "in-cython/src/nlp_in_cython/solver.pyx" in written["files"]
    # pip's isolated build would need the network. It hides the environment through PYTHONPATH, and so does this.
    (environment.folder / "hiding").mkdir()
    (environment.folder / "hiding" / "nlp_framework.py").write_text("raise ImportError('hidden')")
    install = ["-m", "pip", "install", "--no-index", "--no-build-isolation", "./in-python", "./in-cython"]
    environment.run(*install, PYTHONPATH=str(environment.folder / "hiding"))
    return environment


def test_both_plugins_install_pass_their_tests_and_are_benchmarked_beside_built_ins(installed):
    # One test, so that parallel workers do not each compile the plugin.
    assert (installed.packages / "nlp_in_cython").is_dir()
    for name in ("in-python", "in-cython"):
        assert "2 passed" in installed.run("-m", "pytest", "-q", name).stdout
    assert "taken by the solver" in installed.nlp("new-plugin", "in_python", code=2).stderr

    solvers = ["in-python", "in-cython", "quasi-newton", "levmar"]
    problems = ["mgh/beale", "mgh/broyden-tridiagonal"]
    flags = [f"--solver={solver}" for solver in solvers]
    records = json.loads(installed.nlp("bench", *problems, *flags, "--out", "results", "--jobs", "1", "--json").stdout)
    assert {(record["problem"], record["solver"]) for record in records} == {(p, s) for p in problems for s in solvers}
    # The further starts are 10 and 100 times as far out, which is no place for steepest descent.
    assert [record["solved"] for record in records if record["start"] == 1] == [True] * 8
    assert not {record["status"] for record in records} & {"crashed", "timeout", "unsupported"}

    # Only a Method runs without the GIL.
    code = "import nlp_framework.core.python_run as s, nlp_framework as nlp, nlp_in_cython.solver as c;"
    code += "print(type(c.minimize(s.open_run(nlp.load('mgh/beale')))).__mro__[1].__name__)"
    assert installed.run("-c", code).stdout.strip() == "Method"


def test_a_plugin_compiled_against_another_core_is_refused_and_the_others_load(tmp_path):
    environment = Environment(tmp_path)
    core = Path(nlp.get_include()) / "nlp_framework"
    for source in [*core.rglob("*.pxd"), *core.rglob("__init__.py")]:
        target = tmp_path / "old" / "nlp_framework" / source.relative_to(core)
        target.parent.mkdir(parents=True, exist_ok=True)
        # Another number, and a table of methods that would send each call to the wrong one. No size changes.
        text = re.sub(r"BinaryInterface\d+", "BinaryInterface0", source.read_text())
        target.write_text(
            text.replace("    cdef Point point(self)\n", "    cdef int gone(self)\n    cdef Point point(self)\n")
        )
    source = environment.packages / "stale.pyx"
    source.write_text(
        "from nlp_framework.core.run cimport Run\nimport nlp_framework as nlp\n"
        "@nlp.solver('stale')\ndef stale(Run run):\n    run.point()\n"
    )
    environment.compile(source, tmp_path / "old")
    metadata = environment.packages / "stale-1.dist-info"
    metadata.mkdir()
    (metadata / "METADATA").write_text("Metadata-Version: 2.1\nName: stale\nVersion: 1\n")
    (metadata / "entry_points.txt").write_text("[nlp_framework]\nstale = stale\n")

    listing = environment.nlp("solvers", "--json")
    assert {"levmar", "scipy-trf"} <= {entry["name"] for entry in json.loads(listing.stdout)}
    assert re.search("plugin stale could not be loaded.*another version of nlp-framework.*rebuilt", listing.stderr)
    refusal = environment.nlp("solve", "mgh/beale", "--solver", "stale", code=2)
    assert "could not be loaded: stale" in refusal.stderr
    assert "Traceback" not in refusal.stderr


def test_the_pages_cython_example_passes_the_checks(tmp_path):
    environment = Environment(tmp_path)
    (example,) = re.findall(r"```cython\n(.*?)```", PAGE, re.DOTALL)
    (tmp_path / "example.pyx").write_text(example)
    environment.compile(tmp_path / "example.pyx", nlp.get_include())
    code = "import example, nlp_framework as nlp; print(nlp.check(example.projected, timeout=120))"
    report = environment.run("-c", code).stdout
    assert report.endswith("'projected' passes.\n"), report


@pytest.mark.parametrize("cython", [False, True])
def test_the_files_are_complete(tmp_path, cython):
    files = new_plugin("my-own", cython, tmp_path)
    assert files == sorted(path for path in tmp_path.rglob("*") if path.is_file())
    for path in files:
        assert not re.search("@[A-Z]+@", path.read_text() + str(path))
        if path.suffix == ".py":
            compile(path.read_text(), path, "exec")
    project = tomllib.loads((tmp_path / "my-own" / "pyproject.toml").read_text())
    assert project["project"]["entry-points"] == {"nlp_framework": {"nlp_my_own": "nlp_my_own"}}
    assert "nlp" not in str(project["project"]["dependencies"] + project["build-system"]["requires"])
    settings = json.loads((tmp_path / "my-own" / "asv.conf.json").read_text())
    assert settings["project"] == project["project"]["name"]
    assert all("--no-index" in line for line in settings["install_command"] if "nlp-framework" in line)
    assert 'track(["my-own"], problems=["mgh"])' in (tmp_path / "my-own" / "benchmarks" / "solver.py").read_text()


@pytest.mark.parametrize(
    ("name", "message"),
    [
        *((name, "cannot name a plugin") for name in ("", ".", "../up", "a/b", "a b", "1st", "a-", "a--b", "Mine")),
        *((name, "cannot name a plugin") for name in ("é", "a\n", 'a"', "a" * 51)),
        *((name, "taken by the solver") for name in ("levmar", "quanew", "quasi_newton", "ipopt")),
        *((name, "already installed") for name in ("framework", "solvers", "problems")),
    ],
)
def test_a_bad_name_writes_nothing(tmp_path, name, message):
    with pytest.raises(nlp.PluginError, match=message):
        new_plugin(name, parent=tmp_path)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("make", [Path.mkdir, Path.touch, lambda path: path.symlink_to("nowhere")])
def test_it_never_overwrites(tmp_path, make):
    make(tmp_path / "mine")
    with pytest.raises(nlp.PluginError, match="already exists"):
        new_plugin("mine", parent=tmp_path)
    assert list(tmp_path.rglob("*")) == [tmp_path / "mine"]


def test_a_failed_write_leaves_nothing(tmp_path, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_text", full)
    with pytest.raises(nlp.PluginError, match="No space left"):
        new_plugin("mine", parent=tmp_path)
    assert not list(tmp_path.iterdir())

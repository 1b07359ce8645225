"""Finding plugins, and what happens when they are broken or clash."""

import json
import os
import subprocess
import sys
from types import SimpleNamespace

import pytest
from pytest import approx

import nlp_framework as nlp

STEEPEST = '''\
import nlp_framework as nlp

@nlp.solver("steepest")       # also: needs="residuals", handles={"bounds", "linear", "nonlinear"}, aliases=...
def steepest(run: nlp.Run, *, rate: float = 0.1) -> None:
    """Gradient descent with a fixed step."""
    x = run.start
    while run.iterate(x):     # records x (the first call is iteration 0); False once a stop rule fires
        x = x - rate * run.gradient(x)

@nlp.hookimpl
def nlp_solvers():
    return [steepest]
'''
BOWL = {"parameters": {"a": 3, "b": -1}, "minimize": "(a - 1)^2 + 2 * (b - 2)^2"}


def install(folder, name, source):
    """What pip leaves in site-packages."""
    (folder / f"{name}.py").write_text(source)
    info = folder / f"{name}-1.0.dist-info"
    info.mkdir()
    (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(f"[nlp_framework]\n{name} = {name}\n")


def command(folder, *arguments):
    (folder / "bowl.yaml").write_text(json.dumps(BOWL))
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(folder), *sys.path[1:]])}
    call = [sys.executable, "-m", "nlp_framework", *arguments]
    return subprocess.run(call, cwd=folder, env=environment, capture_output=True, text=True)


def test_an_installed_plugin_is_found_among_broken_ones(tmp_path):
    install(tmp_path, "good", STEEPEST + "print('imported')")
    install(tmp_path, "lacking", "import a_module_that_is_absent")
    install(tmp_path, "leaving", "raise SystemExit(3)")
    install(tmp_path, "misspelt", "import nlp_framework as nlp\n@nlp.hookimpl\ndef nlp_solver(): pass")
    done = command(tmp_path, "solve", "bowl.yaml", "--solver", "steepest", "--json")
    assert done.returncode == 0 and json.loads(done.stdout)["x"] == approx([1, 2], abs=1e-6)
    warnings = sorted(line for line in done.stderr.splitlines() if line.startswith("Warning: The plugin "))
    for warning, cause in zip(warnings, ("a_module_that_is_absent", "SystemExit", "nlp_solver"), strict=True):
        assert cause in warning
    assert "Traceback" not in done.stderr


def test_two_installed_plugins_with_one_name(tmp_path):
    install(tmp_path, "first", STEEPEST)
    install(tmp_path, "second", STEEPEST)
    done = command(tmp_path, "solve", "bowl.yaml", "--solver", "steepest")
    assert done.returncode == 2 and all(word in done.stderr for word in ("'steepest'", "first", "second"))
    assert command(tmp_path, "solve", "bowl.yaml").returncode == 0


def test_the_example_through_the_command_line(tmp_path):
    (tmp_path / "mine.py").write_text(STEEPEST)
    done = command(tmp_path, "solve", "bowl.yaml", "--plugin", "mine.py", "--solver", "steepest[rate=0.2]", "--json")
    result = json.loads(done.stdout)
    assert (done.returncode, done.stderr, result["solver"]) == (0, "", "steepest")
    assert result["history"][1]["objective"] == approx((2 * 0.6) ** 2 + 2 * (3 * 0.2) ** 2)


@pytest.mark.parametrize("form", ["path", "module", "solver"])
def test_the_example_through_register(tmp_path, form):
    (tmp_path / "mine.py").write_text(STEEPEST)
    module = type(sys)("mine")
    exec(STEEPEST, module.__dict__)
    plugin = {"path": tmp_path / "mine.py", "module": module, "solver": module.steepest}[form]
    assert nlp.register(plugin) is plugin
    nlp.register(plugin)  # a second time does nothing
    result = nlp.solve(BOWL, "steepest", rate=0.2)
    assert result.success and result.x == approx([1, 2], abs=1e-6)
    assert result.evaluations.function == result.iterations + 1 == len(result.history)
    assert nlp.solvers()[-1].summary == "Gradient descent with a fixed step."
    nlp.unregister(plugin)
    with pytest.raises(nlp.PluginError, match="no solver named 'steepest'"):
        nlp.solve(BOWL, "steepest")


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("x = 1\n1 / 0", r"ZeroDivisionError.*\(line 2\)"),
        ("\ndef f(:", r"SyntaxError.*line 2"),
        ("x = 1", "it has no solver"),
        (STEEPEST.replace('("steepest")', ""), "needs a name"),
        (STEEPEST.replace("[steepest]", "[print]"), "not made with @nlp.solver"),
        (STEEPEST.replace('"steepest")', '"steepest", handles={"bound"})'), "handles 'bound'; the choices"),
        (STEEPEST.replace('"steepest")', '"steepest", needs="jacobian")'), "the choices are objective and residuals"),
        (STEEPEST.replace('"steepest")', '"a[b]")'), "cannot name a solver"),
        (STEEPEST.replace('"steepest")', '"levmar")'), r"named 'levmar': nlp_solvers and .*mine\.py"),
        (STEEPEST.replace('"steepest")', '"steepest", aliases="trureg")'), "Two plugins have a solver named 'trureg'"),
    ],
    ids=range(10),
)
def test_a_faulty_file_changes_nothing_and_can_be_mended(tmp_path, source, cause):
    path, before = tmp_path / "mine.py", nlp.solvers()
    path.write_text(source)
    with pytest.raises(nlp.PluginError, match=cause):
        nlp.register(path)
    assert nlp.solvers() == before and nlp.solve("mgh/rosenbrock", "levmar").success
    path.write_text(STEEPEST)
    nlp.register(path)
    assert nlp.solve(BOWL, "steepest").success


def test_a_plugin_that_is_not_there(tmp_path):
    for path, cause in ((tmp_path / "absent.py", "does not exist"), (tmp_path, "is not a Python file")):
        with pytest.raises(nlp.PluginError, match=cause):
            nlp.register(path)
    with pytest.raises(nlp.PluginError, match="not registered as a plugin of its own"):
        nlp.unregister("levmar")


def test_names_aliases_and_suggestions():
    assert nlp.solve(BOWL, "TRUREG").solver == "trust-region"
    with pytest.raises(nlp.PluginError, match=r"no solver named 'levmarq'. Did you mean 'levmar'\?"):
        nlp.solve(BOWL, "levmarq")
    with pytest.raises(nlp.PluginError, match="Expected a solver's name"):
        nlp.solve(BOWL, print)


@pytest.mark.parametrize(
    ("solver", "constraint", "objection", "able", "unable"),
    [
        ("levmar", [], "not a sum of squares", "newton", "mdls"),
        ("plain", ["a >= 0"], "it has bounds", "newton", "plain"),
        ("plain", ["a + b >= 0"], "it has linear constraints", "dogleg", "levmar"),
        ("newton", ["a * b >= 0"], "it has nonlinear constraints", "sqp", "dogleg"),
    ],
)
def test_a_solver_is_never_given_what_it_cannot_take(solver, constraint, objection, able, unable):
    nlp.register(nlp.solver("plain")(lambda run: pytest.fail("the solver ran")))
    with pytest.raises(nlp.UnsupportedProblem, match=objection) as raised:
        nlp.solve(BOWL | {"constraints": constraint}, solver)
    named = str(raised.value).partition("These can: ")[2].rstrip(".").split(", ")
    assert able in named and unable not in named


def offer(*sources):
    return nlp.register(type("Plugin", (), {"nlp_problem_sources": nlp.hookimpl(lambda self: sources)})())


def test_a_folder_as_a_catalog(tmp_path):
    for stem in ("10", "9", "bowl"):
        (tmp_path / f"{stem}.yaml").write_text("constants: {c: 1}\nparameters: {x: c}\nminimize: x^2")
    offer(nlp.FolderCatalog("mine", tmp_path))
    assert nlp.problems()[-3:] == ["mine/9", "mine/10", "mine/bowl"]
    assert nlp.load("mine/9", c=4).start == [4]
    for name, cause in {"mine": "catalog of 3 problems", "mine/bowel": "'mine/bowl'", "bowl": "'mine/bowl'"}.items():
        with pytest.raises(nlp.ProblemError, match=cause):
            nlp.load(name)


def test_the_latest_source_takes_over_a_format():
    def load(spec, constants):
        return nlp.Problem.from_dict(BOWL | {"name": spec}) if spec.endswith(".dat") else None

    offer(SimpleNamespace(names=list, load=load))
    assert nlp.load("any.dat").name == "any.dat" and nlp.load("mgh/rosenbrock").n == 2


def test_faulty_sources():
    with pytest.raises(nlp.PluginError, match=r"lacks names\(\) or load\(\)"):
        offer(object())
    offer(SimpleNamespace(names=lambda: 1 / 0, load=lambda spec, constants: {"a": BOWL}[spec]))
    with pytest.raises(nlp.PluginError, match="not a Problem"):
        nlp.load("a")
    with pytest.raises(nlp.PluginError, match="raised KeyError") as raised:
        nlp.load("b")
    assert isinstance(raised.value.__cause__, KeyError)
    with pytest.raises(nlp.PluginError, match="raised ZeroDivisionError"):
        nlp.problems()


def test_what_is_no_problem(tmp_path):
    (tmp_path / "notes.txt").write_text("")
    causes = {tmp_path: "is a folder", tmp_path / "notes.txt": "should end in .yaml", 7: "name or path"}
    for spec, cause in (
        causes | {tmp_path / "a.yaml": "no such file", "": "no file or", "mgh/\0": "no file or"}
    ).items():
        with pytest.raises(nlp.ProblemError, match=cause):
            nlp.load(spec)


def test_an_interrupted_discovery_is_finished_by_the_next_look_up(monkeypatch):
    from nlp_framework.registry.plugins import Registry

    def interrupt(*_):
        raise KeyboardInterrupt

    fresh = Registry()
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(fresh, "_add", interrupt)
        fresh.discover()
    assert fresh.solver("auto").name == "auto"

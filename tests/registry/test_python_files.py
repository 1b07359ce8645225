"""Problems in Python files, and the search of sources."""

import pickle
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

import nlp_framework as nlp
from nlp_framework.harness.remote import pack_problem
from nlp_framework.registry.sources import Listed, search

HEAD = """\
import nlp_framework as nlp

def formulas(*constraints, **more):
    content = {"constants": {"c": 1}, "parameters": {"x": [3, 3]}, "minimize": "(x[1] - c)^2 + x[2]^2"}
    return nlp.Problem.from_dict({**content, "constraints": list(constraints), **more})
"""
MINE = f"""{HEAD}
def depth(x):
    return (x[0] - 2) ** 2

bowl = nlp.Problem.from_functions([5.0], objective=depth)
again = bowl
cases = [formulas("x[1] >= 2", name="boxed"), bowl, (formulas("x[1] >= 2", "x[1] + x[2] >= 4"),)]
family = {{"round": formulas("x[1] + x[2] >= 4", "x[1] * x[2] >= 1"), "size": 3}}
cases.append(cases)

def chain(n=3, *, c=1):
    return nlp.Problem.from_functions([0.0] * n, residuals=lambda x: x - c)

def sized(n):
    return formulas(parameters={{"x": [3] * n}})

def broken():
    return 1 / 0

if __name__ == "__main__":
    raise SystemExit("run as a script")
"""
BROKEN_LINE = MINE.splitlines().index("    return 1 / 0") + 1


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    write("mine.py", MINE)


def write(name, text):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text(text)


def test_a_search_gives_each_problem_once_and_in_order():
    found = search("mine.py")
    assert found == [
        Listed("mine.py:bowl", "bowl", 1, 0, "unconstrained"),
        Listed("mine.py:cases[0]", "boxed", 2, 0, "bounds"),
        Listed("mine.py:cases[2][0]", "cases[2][0]", 2, 1, "linear"),
        Listed("mine.py:family[round]", "family[round]", 2, 2, "nonlinear"),
    ]
    assert [nlp.load(entry.spec).name for entry in found] == [entry.label for entry in found]


@pytest.mark.parametrize(
    ("name", "labels"),
    [
        ("again", ["bowl"]),
        ("boxed", ["boxed"]),
        ("cases", ["boxed", "bowl", "cases[2][0]"]),
        ("bo*", ["bowl", "boxed"]),
        ("chain", ["chain"]),
    ],
)
def test_a_search_by_name(name, labels):
    assert [entry.label for entry in search(f"mine.py:{name}")] == labels


@pytest.mark.parametrize("spec", ["mgh", "hs/1?", "decay.yaml", "fits/*.py", "mine.py:sized"])
def test_what_no_search_claims(spec):
    assert search(spec) is None


def test_a_problem_is_one_object_under_all_its_names():
    assert nlp.load("mine.py:bowl") is nlp.load("./mine.py:again") is nlp.load("mine.py:cases[1]")
    assert nlp.solve("mine.py:bowl").x == pytest.approx([2])


def test_a_name_that_is_also_the_objectives_means_the_problem():
    write(
        "same.py", f"{HEAD}def f(x): return x[0]\nproblems = [nlp.Problem.from_functions([1], objective=f, name='f')]"
    )
    assert nlp.load("same.py:f").objective([4]) == 4


def test_constants_go_to_a_function_and_to_formulas():
    assert nlp.load("mine.py:chain").n == 3
    assert nlp.load("mine.py:chain", n=10, c=2).objective([0] * 10) == 40
    assert nlp.load("mine.py:sized", n=4, c=5).objective([0] * 4) == 25
    changed = nlp.load("mine.py:family[round]", c=7)
    assert (changed.name, changed.objective([0, 0]), len(changed.constraint_names)) == ("family[round]", 49, 2)
    assert nlp.load("mine.py:family[round]").objective([0, 0]) == 1


def test_a_file_of_one_problem_needs_no_name():
    write("one.py", f"{HEAD}only = formulas()\nboth = [only, only]")
    assert nlp.load(Path("one.py")).name == "only"


@pytest.mark.parametrize(
    ("spec", "constants", "message"),
    [
        ("mine.py", {}, r"holds 4 problems: bowl, cases\[0\], .* such as 'mine.py:bowl'"),
        ("mine.py:bowel", {}, "no problem named 'bowel'. Did you mean 'bowl'"),
        ("mine.py:cases.json", {}, "no problem named 'cases.json'"),
        ("mine.py:nlp", {}, "'nlp' is of type module"),
        ("mine.py:sized", {}, "needs the constant 'n'"),
        ("mine.py:chain", {"nn": 2}, r"no constant 'nn' \(it takes n, c\). Did you mean 'n'"),
        ("mine.py:bowl", {"c": 2}, r"no constant 'c' \(it takes none\)"),
        ("mine.py:depth", {"x": [3]}, "returned 1, not a Problem"),
        ("mine.py:broken", {}, rf"raised ZeroDivisionError: division by zero \(line {BROKEN_LINE}\)"),
        ("absent.py:bowl", {}, "absent.py: there is no such file"),
    ],
)
def test_bad_requests_are_explained(spec, constants, message):
    with pytest.raises(nlp.ProblemError, match=message):
        nlp.load(spec, **constants)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a = 1\nb = (", r"SyntaxError: .*line 2"),
        ("a = 1\n\nimport absent_module", r"No module named 'absent_module' \(line 3\)"),
        ("import sys\nsys.exit(3)", r"SystemExit: 3 \(line 2\)"),
        ("import nlp_framework as nlp\nnlp.solve('bad.py')", r"loads itself .*__main__.* \(line 2\)"),
        (HEAD, "holds no Problem .* Its functions are formulas"),
    ],
)
def test_a_bad_file_is_explained_and_can_be_mended(text, message):
    write("bad.py", text)
    for call in (nlp.load, search):
        with pytest.raises(nlp.ProblemError, match=message):
            call("bad.py")
    write("bad.py", f"{HEAD}good = formulas()")
    assert nlp.load("bad.py").name == "good"


def test_a_file_runs_once_for_each_content():
    text = f"{MINE}with open('log', 'a') as log: log.write('1')\n"
    write("mine.py", text)
    first = nlp.load(search("mine.py")[0].spec)
    nlp.load("mine.py:chain", n=2)
    write("mine.py", text.replace("x[0] - 2", "x[0] - 3").replace("write('1')", "write('2')"))
    assert nlp.load("mine.py:bowl").objective([0]) == 9
    assert Path("log").read_text() == "12"
    assert pickle.loads(pickle.dumps(first)).objective([0]) == 4


def test_a_plugin_file_is_not_run_again_for_its_problems():
    logging = "with open('log', 'a') as log: print('ran', file=log)"
    write("both.py", f"{HEAD}only = formulas()\nidle = nlp.solver('idle')(lambda run: None)\n{logging}")
    nlp.register("both.py")
    assert nlp.load("both.py").name == "only" and Path("log").read_text() == "ran\n"
    nlp.unregister("both.py")


NEIGHBOURLY = """\
import nlp_framework as nlp
import beside_a_problem
from beside_a_problem import shift

class Model:
    def __call__(self, x):
        return (x[0] - shift()) ** 2 + beside_a_problem.shift()

bowl = nlp.Problem.from_functions([5.0], objective=Model())
"""


def neighbourly(folder, shift):
    write(f"{folder}/model.py", NEIGHBOURLY)
    write(f"{folder}/beside_a_problem.py", f"def shift(): return {shift}")
    return nlp.load(f"{folder}/model.py")


def test_each_file_imports_its_own_neighbours():
    first, second = neighbourly("a", 1), neighbourly("b", 2)
    assert (first.objective([0]), second.objective([0])) == (2, 6)


def test_a_callable_may_import_a_neighbour_late():
    write("a/imported_late.py", "VALUE = 7")
    objective = "lambda x: __import__('imported_late').VALUE"
    write("a/late.py", f"{HEAD}late = nlp.Problem.from_functions([1], objective={objective})")
    assert nlp.load("a/late.py").objective([0]) == 7


def test_problems_travel_to_a_machine_that_lacks_the_files(tmp_path):
    pytest.importorskip("cloudpickle")
    problems = [neighbourly("a", 1), neighbourly("b", 2), nlp.load("mine.py:bowl"), nlp.load("mine.py:chain", n=1)]
    payload = pickle.dumps([pack_problem(problem) for problem in [*problems, nlp.load("mine.py:family[round]")]])
    for path in tmp_path.rglob("*.py*"):
        if path.is_file():
            path.unlink()
    code = (
        "import pickle, sys\n"
        "for p in map(pickle.loads, pickle.load(sys.stdin.buffer)): print(p.name, p.objective([0] * p.n))"
    )
    done = subprocess.run([sys.executable, "-c", code], input=payload, capture_output=True, timeout=120)
    assert done.stdout.decode().splitlines() == ["bowl 2.0", "bowl 6.0", "bowl 4.0", "chain 1.0", "family[round] 1.0"]


def test_the_command_line_solves_one(run_nlp):
    code, out, _ = run_nlp("solve", "mine.py:chain", "--set", "n=4")
    assert code == 0 and out.startswith("chain: ") and "x[4]" in out


def offer(answer):
    source = SimpleNamespace(names=list, load=lambda spec, constants: None, search=answer)
    nlp.register(type("Plugin", (), {"nlp_problem_sources": nlp.hookimpl(lambda self: [source])})())


def test_a_plugins_source_may_search():
    offer({"some": iter([("some:1", "one", 2, 0, "bounds")]), "none": [], "odd": [("a", "a", 2, 0, "boxed")]}.get)
    assert search("some")[0].label == "one" and search("other") is None and len(search("mine.py")) == 4
    with pytest.raises(nlp.ProblemError, match="No problem matches 'none'"):
        search("none")
    with pytest.raises(nlp.PluginError, match=r"'boxed'.*with a kind among unconstrained"):
        search("odd")
    offer(lambda spec: 1 / 0)
    with pytest.raises(nlp.PluginError, match="raised ZeroDivisionError"):
        search("some")

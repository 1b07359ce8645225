"""`nlp solvers`, `nlp problems`, and the command itself."""

import json
import re

import pytest

import nlp_framework as nlp
from nlp_framework.cli import COMMANDS

PLUGIN = '''
import pathlib
import nlp_framework as nlp

@nlp.solver("mine", needs="residuals", handles="bounds", aliases=["ours"])
def mine(run, *, seed: int, rate: float = 0.5, cap=float("inf")):
    """A method
    of our own.

    More on it."""

@nlp.hookimpl
def nlp_solvers():
    return [mine]

@nlp.hookimpl
def nlp_problem_sources():
    return [nlp.FolderCatalog("own", pathlib.Path(__file__).parent)]
'''


@pytest.fixture
def plugin(tmp_path):
    (tmp_path / "mine.py").write_text(PLUGIN)
    (tmp_path / "p.yaml").write_text("tags: [t]\nparameters: {x: [1, 2]}\nminimize: sum(x)\nconstraints: [sum(x) >= 1]")
    yield "--plugin", str(tmp_path / "mine.py")
    nlp.unregister(tmp_path / "mine.py")


def test_solvers(run_nlp, plugin):
    code, out, err = run_nlp("solvers", *plugin)
    assert (code, err) == (0, "") and "trust-region (trureg)" in out
    assert [line.split()[0] for line in out.splitlines()[2:]] == [solver.name for solver in nlp.solvers()]
    assert re.search(r"^mine \(ours\) +least squares +bounds +A method of our own.$", out, re.MULTILINE)


def test_one_solvers_options(run_nlp, plugin):
    code, out, _ = run_nlp("solvers", "ours", *plugin)
    assert code == 0 and re.search(r"seed +required +a whole number\nrate +0.5 +a number", out) and "max_seconds" in out


def test_solvers_as_json(run_nlp, plugin):
    entries = json.loads(run_nlp("solvers", "--json", *plugin)[1], parse_constant=pytest.fail)
    assert entries[-1].pop("options")["rate"] == {"default": 0.5, "type": "a number"}
    assert entries[-1] == {
        "name": "mine",
        "aliases": ["ours"],
        "description": "A method of our own.",
        "needs": "residuals",
        "handles": ["bounds"],
    }
    assert all(entry["description"] for entry in entries)


def test_problems(run_nlp):
    code, out, err = run_nlp("problems")
    assert (code, err) == (0, "") and [line.split()[0] for line in out.splitlines()[2:]] == nlp.problems()
    assert re.search(r"^hs/71 .* 4 +2$", out, re.MULTILINE)


def test_one_catalog_as_json(run_nlp, plugin):
    released = {"name": "own/p", "description": "", "tags": ["t"], "parameters": 2, "constraints": 1, "starts": 1}
    assert json.loads(run_nlp("problems", "own", "--json", *plugin)[1]) == [released | {"kind": "linear"}]


@pytest.mark.parametrize(
    ("arguments", "numbers"),
    [
        ("hs/4?", range(40, 50)),
        ("hs/4? --n 4", [40, 41, 42, 43, 44]),
        ("hs/4? --n 5:", [45, 46, 47, 48, 49]),
        ("hs --n 15:16", [117, 118, 119]),
        ("hs/4? --n :4 --kind linear", [41, 44]),
        ("hs/4? --kind bounds --kind linear", [41, 44, 45, 48, 49]),
    ],
)
def test_problems_by_pattern_size_and_kind(run_nlp, arguments, numbers):
    entries = json.loads(run_nlp("problems", *arguments.split(), "--json")[1])
    assert [entry["name"] for entry in entries] == [f"hs/{number}" for number in numbers]


def test_the_problems_of_a_python_file(run_nlp, tmp_path):
    path = tmp_path / "held.py"
    path.write_text("import nlp_framework as nlp\nprint('noise')\ncases = [nlp.load('hs/71'), nlp.load('mgh/wood')]")
    (entry,) = json.loads(run_nlp("problems", str(path), "--kind", "unconstrained", "--json")[1])
    assert entry == json.loads(run_nlp("problems", "mgh/wood", "--json")[1])[0] | {"name": f"{path}:cases[1]"}


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("hs --n 2-10", "a range such as 2:10"),
        ("hs --n 1:2:3", "a range such as 2:10"),
        ("hs --n 10:2", "ends before it starts"),
        ("hs --kind bound", "Did you mean 'bounds'?"),
        ("hs/4? --n 9", "The sizes run from 4 to 5, and the kinds are bounds, linear, nonlinear."),
        ("hs/x*", "No catalog problem matches 'hs/x*'"),
        ("absent.py", "no such file"),
    ],
)
def test_a_bad_choice_of_problems_exits_with_2(run_nlp, arguments, cause):
    code, out, err = run_nlp("problems", *arguments.split())
    assert (code, out) == (2, "") and cause in err


@pytest.mark.parametrize(("arguments", "nearest"), [("solvers dogleb", "'dogleg'"), ("problems mayer", "'meyer'")])
def test_an_unknown_name_exits_with_2(run_nlp, arguments, nearest):
    code, out, err = run_nlp(*arguments.split())
    assert (code, out) == (2, "") and f"Did you mean {nearest}?" in err


def test_version_help_and_an_unknown_command(run_nlp):
    assert run_nlp("--version")[:2] == (0, f"nlp-framework {nlp.__version__}\n")
    code, out, _ = run_nlp("--help")
    assert code == 0 and all(f"\n  {name} " in out for name in COMMANDS)
    assert run_nlp("solv")[0] == 2

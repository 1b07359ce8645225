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
    assert json.loads(run_nlp("problems", "own", "--json", *plugin)[1]) == [
        {"name": "own/p", "description": "", "tags": ["t"], "parameters": 2, "constraints": 1, "starts": 1}
    ]


@pytest.mark.parametrize(("arguments", "nearest"), [("solvers dogleb", "'dogleg'"), ("problems mayer", "'meyer'")])
def test_an_unknown_name_exits_with_2(run_nlp, arguments, nearest):
    code, out, err = run_nlp(*arguments.split())
    assert (code, out) == (2, "") and f"Did you mean {nearest}?" in err


def test_version_help_and_an_unknown_command(run_nlp):
    assert run_nlp("--version")[:2] == (0, f"nlp-framework {nlp.__version__}\n")
    code, out, _ = run_nlp("--help")
    assert code == 0 and all(f"\n  {name} " in out for name in COMMANDS)
    assert run_nlp("solv")[0] == 2

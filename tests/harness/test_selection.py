"""Choosing problems by size and kind, over grids, from CUTEst and from Python files."""

import pytest
from harness.harness_kit import bench_json

import nlp_framework as nlp
from nlp_framework.harness.plan import Plan

MINE = """
import numpy as np
import nlp_framework as nlp

bowl = nlp.Problem.from_functions([1.0, 2.0], objective=lambda x: x @ x)
boxed = [nlp.Problem.from_functions([3.0], objective=lambda x: x @ x, bounds=[(1, 5)], name="box")]

def chain(n):
    return nlp.Problem.from_functions(np.zeros(n), residuals=lambda x: x - 1)
"""


def chosen(*entries, **constants):
    return {label: problem.n for label, problem in Plan(entries, "auto", constants, {}).subjects}


def test_sizes_and_kinds():
    assert chosen({"name": "hs/?", "kind": "bounds"}) == {f"hs/{k}": 2 for k in range(1, 6)}
    assert chosen({"name": "meyer", "n": [24, None]}) == {
        "meyer/spectrum-09": 24,
        "meyer/spectrum-10": 28,
        "meyer/spectrum-11": 35,
    }
    assert chosen({"name": "meyer", "n": 2}) == {"meyer/rosenbrock": 2}


def test_a_grid_multiplies_and_the_size_is_that_after_it():
    entry = {"name": "mgh/linear-full-rank", "grid": {"n": [2, 3, 9], "m": [10, 20]}, "n": [1, 3]}
    assert chosen(entry) == {f"mgh/linear-full-rank[n={n}, m={m}]": n for n in (2, 3) for m in (10, 20)}


def test_cutest_by_pattern_size_and_kind():
    pytest.importorskip("optiprofiler")
    found = chosen({"name": "cutest:HS*", "n": [4, 5], "kind": ["unconstrained", "bounds"], "exclude": "HS38"})
    assert found == {"cutest:HS45": 5}
    assert chosen({"name": "cutest:arwhead", "grid": {"n": [5, 7]}}) == {f"cutest:arwhead[n={n}]": n for n in (5, 7)}


def test_a_python_file_gives_all_that_it_holds(tmp_path):
    (tmp_path / "mine.py").write_text(MINE)
    records = bench_json("mine.py", "--solver", "auto", cwd=tmp_path)
    assert [(record["problem"], record["solved"]) for record in records] == [("bowl", True), ("box", True)]
    assert chosen(f"{tmp_path}/*.py") == {"bowl": 2, "box": 1}
    assert chosen(f"{tmp_path}/mine.py:chain", f"{tmp_path}/mine.py:bowl", n=4) == {"chain": 4, "bowl": 2}
    suite = "problems: [{name: mine.py, kind: bounds}, {name: 'mine.py:chain', grid: {n: [2, 5]}}, 'mine.py:bowl']"
    (tmp_path / "suite.yaml").write_text(suite)
    with pytest.raises(nlp.ProblemError, match="no file matches"):
        chosen(f"{tmp_path}/*")
    assert chosen(tmp_path / "suite.yaml") == {"box": 1, "chain[n=2]": 2, "chain[n=5]": 5, "bowl": 2}


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"name": "hs", "n": [5, 2]}, "the least and the most"),
        ({"name": "hs", "n": [1, 2, 3]}, "the least and the most"),
        ({"name": "hs", "n": True}, "the least and the most"),
        ({"name": "hs/1", "n": 9}, "No problem is left"),
        ({"name": "hs", "kind": "bounded"}, "expected any of unconstrained, bounds"),
        ({"name": "hs", "size": 3}, "unknown key 'size'"),
        ({"name": "mgh/watson", "grid": {"n": []}}, "the list is empty"),
        ({"name": "mgh/watson", "grid": {"n": [3]}, "set": {"n": 3}}, "in 'set' too"),
        ({"name": "mgh/watson", "grid": {"k": [3]}}, "no constant 'k'"),
        ({"name": "mgh/watson", "grid": {"n": range(200), "m": range(200)}}, "passes the limit"),
        ({"name": "absent.py"}, "there is no such file"),
    ],
)
def test_a_bad_entry_is_refused(entry, message):
    with pytest.raises(nlp.ProblemError, match=message):
        chosen(entry)

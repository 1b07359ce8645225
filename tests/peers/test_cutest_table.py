"""The search of CUTEst, whose sizes and kinds come from a table, against the problems themselves.

`python tests/peers/test_cutest_table.py` builds every problem and rewrites the table's corrections. That is slow.
"""

import json
import re
import subprocess
import sys
from collections import Counter

import pytest
from nlp_peers import cutest, cutest_table

import nlp_framework as nlp
from nlp_framework.registry.listing import Listed, listed
from nlp_framework.registry.sources import search

pytest.importorskip("optiprofiler", reason="needs the 'cutest' extra")
FOLDER = cutest._folder("Testing")
PUBLISHED, CORRECTED = cutest_table.published(FOLDER), cutest_table.sizes(FOLDER)
SLOW = ("DIAMON", "DMN", "CHANDHEU", "TWIRIBG1", "SPMSRTLS")
BROKEN = ["LEVYM", "LEVYMONT8C", "ZAMB211"]


def built(name):
    problem = nlp.load(f"cutest:{name}")
    return listed(problem.name, problem.name, problem)


def test_the_table_agrees_with_the_problems():
    sample = [*list(CORRECTED)[::15], *(name for name in CORRECTED if CORRECTED[name] != PUBLISHED.get(name))]
    # A range; a nonlinear function of a linear argument; fixed variables alone; a default size far above the least.
    sample += ["HS83", "ALSOTAME", "BOX2", "WOODS"]
    found = {entry.spec: entry for entry in search("cutest")}
    entries = [built(name) for name in sample if not name.startswith(SLOW)]
    assert entries == [found[entry.spec] for entry in entries]
    assert len(kinds := Counter(entry.kind for entry in entries)) == 4 and min(kinds.values()) >= 5


@pytest.mark.parametrize("name", sorted(name for name in CORRECTED.keys() - PUBLISHED.keys() if name.startswith(SLOW)))
def test_a_slow_problem_that_the_table_lacks_has_the_size_of_its_classification(name):
    text = (FOLDER / f"{name}.py").read_text(encoding="utf-8")
    n, constraints = re.search(r'pbclass\s*= ".*-(\w+)-(\w+)"', text).groups()
    if n == "V":  # Chandrasekhar's equation: one for each of the default 500 points, or their sum of squares
        assert CORRECTED[name][:2] == (500, 0 if name.endswith("LS") else 500)
    else:
        assert CORRECTED[name][:2] == (int(n), int(constraints))


def test_only_what_cannot_be_built_is_left_out():
    names = {entry.spec.removeprefix("cutest:") for entry in search("cutest:*")}
    assert sorted({path.stem for path in FOLDER.glob("[!_]*.py")} - names) == BROKEN
    for name in BROKEN:
        with pytest.raises(nlp.ProblemError, match="cannot build"):
            search(f"cutest:{name}")


def test_patterns_take_any_case_and_numbers_come_in_order():
    assert search("CUTEst:hs71") == [Listed("cutest:HS71", "cutest:HS71", 4, 2, "nonlinear")]
    assert [entry.spec for entry in search("cutest:hs[12]*")][:3] == ["cutest:HS1", "cutest:HS1NE", "cutest:HS2"]
    assert [entry.spec for entry in search("cutest:N10FOLDT?")] == ["cutest:n10FOLDTR"]
    assert search("cutest") == search("cutest:*") and search("cutest-like") is None


@pytest.mark.parametrize(
    ("call", "spec", "message"),
    [
        (search, "cutest:NOTHING*", "No CUTEst problem matches 'cutest:NOTHING"),
        (search, "cutest:ROSENBRK", "Did you mean 'ROSENBR'"),
        (search, "cutest:", "no problem of this name"),
        (nlp.load, "cutest:HS7?", "is a pattern, not one problem. Name one, such as 'cutest:HS70'"),
        (nlp.load, "cutest", "Name one"),
    ],
)
def test_bad_requests_are_explained(call, spec, message):
    with pytest.raises(nlp.ProblemError, match=message):
        call(spec)


def test_a_table_of_another_form_is_explained(tmp_path):
    (tmp_path / "probinfo_python.csv").write_text("name,size\nHS1,2\n")
    with pytest.raises(nlp.PluginError, match="table of the CUTEst problems"):
        cutest_table.published(tmp_path / "src" / "python_problems")


def test_the_listing_builds_nothing():
    code = (
        "import atexit, sys; from nlp_framework.cli import main\n"
        "atexit.register(lambda: print({'optiprofiler', 's2mpjlib'} & set(sys.modules), file=sys.stderr))\n"
        "main(['problems', 'cutest', '--json'])"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert len(json.loads(done.stdout)) > 1000 and done.stderr == "set()\n"


def test_the_listing_by_size_and_kind(run_nlp):
    entries = json.loads(run_nlp("problems", "cutest:HS?", "--n", ":2", "--kind", "linear", "--json")[1])
    released = {"name": "cutest:HS9", "description": "", "tags": [], "parameters": 2, "constraints": 1, "starts": 1}
    assert entries == [released | {"kind": "linear"}]
    assert not [name for name in nlp.problems() if name.startswith("cutest")]


if __name__ == "__main__":
    lines = ["name,n,constraints,kind"]
    for stem in sorted(path.stem for path in FOLDER.glob("[!_]*.py")):
        if stem not in BROKEN and (size := built(stem)[2:]) != PUBLISHED.get(stem):
            lines.append(",".join(map(str, (stem, *size))))
    cutest_table.CORRECTIONS.write_text("\n".join(lines) + "\n")

"""docs/plugins.md: its Python examples run, and its tables match the code. test_new_plugin.py compiles the Cython."""

import re
from pathlib import Path

import nlp_peers

import nlp_framework as nlp
from nlp_framework.conformance.checks import checks_for

DOCS = Path(__file__).parents[2] / "docs"
PAGE = (DOCS / "plugins.md").read_text()


def test_the_examples_run_and_the_first_passes_the_checks():
    examples = re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)
    names = {"__name__": "examples"}
    for example in examples:
        exec(example, names)
    assert names["nlp_solvers"]() == [names["steepest"]]
    report = nlp.check(names["steepest"], timeout=120)
    assert {check.status for check in report.checks} == {"passed"}, report
    for name, check in (
        ("sparse_gauss_newton", "large-unconstrained-callables"),
        ("truncated_newton", "solves-by-products"),
    ):
        report = nlp.check(names[name], timeout=120)
        assert report and check in [found.name for found in report.checks], report


def test_every_public_member_of_run_is_described():
    described = set(re.findall(r"`(\w+)[`(]", PAGE.partition("### Run\n")[2].partition("### Options")[0]))
    assert {name for name in dir(nlp.Run) if not name.startswith("_")} <= described


def test_every_check_is_described():
    for name, _ in checks_for(nlp_peers.ipopt.ipopt):
        assert f"`{name}`" in PAGE


def test_every_shared_part_exists():
    modules = re.findall(r"`((?:linalg|numerics|core)\.\w+)`", (DOCS / "cython.md").read_text())
    assert len(modules) > 10
    for module in modules:
        assert (Path(nlp.get_include()) / "nlp_framework" / f"{module.replace('.', '/')}.pxd").is_file()

"""The examples of the README and of the pages that have no test of their own run, and every link leads somewhere."""

import re
import shlex
from pathlib import Path

import pytest

import nlp_framework as nlp
from nlp_framework.core.stops import STOPS
from nlp_framework.registry.options import COMMON

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def text(page):
    return (ROOT / page).read_text(encoding="utf-8")


def blocks(page, kind):
    return re.findall(rf"```{kind}\n(.*?)```", text(page), re.DOTALL)


@pytest.mark.parametrize("page", ["README.md", "docs/solvers.md", "docs/results.md"])
def test_the_python_examples_run(page):
    assert blocks(page, "python")
    exec("".join(blocks(page, "python")), {})


def test_the_readme_shows_what_its_problem_prints(tmp_path, monkeypatch, run_nlp):
    monkeypatch.chdir(tmp_path)
    Path("decay.yaml").write_text(blocks("README.md", "yaml")[0], encoding="utf-8")
    command, *shown = blocks("README.md", "console")[0].splitlines()
    code, out, _ = run_nlp(*shlex.split(command)[2:])
    printed = out.splitlines()
    assert code == 0
    assert [line for line in shown if line not in printed] == ["..."]


def test_every_option_and_stop_is_described():
    built_in = [solver for solver in nlp.solvers() if solver.function.__module__.startswith("nlp_solvers")]
    names = {name for solver in built_in for name in (solver.name, *solver.aliases, *solver.options)}
    described = set(re.findall(r"`([\w-]+)", text("docs/solvers.md") + text("docs/results.md")))
    assert (names | COMMON.keys() | set(STOPS.values())) - described == {"exception"}  # it is raised


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    assert page.name == "README.md" or f"(docs/{page.name})" in text("README.md")
    for path, anchor in re.findall(r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", text(page)):
        target = page.parent / path if path else page
        assert target.exists(), path
        headings = re.findall(r"^#+ (.*)", text(target), re.MULTILINE) if anchor else []
        assert not anchor or anchor in [re.sub(r"[^\w -]", "", line.lower()).replace(" ", "-") for line in headings]

"""What a report offers for a paper: bands, choices, styles, tables and honest advice on time."""

import csv
import json
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from browser.report_studies import bowl, replicated, scripted, worked
from harness.harness_kit import command

import nlp_framework as nlp
from nlp_framework.harness.report.comparison import Comparison
from nlp_framework.harness.report.figures import draw_by_size, draw_profile
from nlp_framework.harness.report.ranking import rank
from nlp_framework.harness.report.styles import SHIPPED, styles_of

NAMES = ["β-newton", "Δ² é ß ø ą þ ≥ 中 я 😀 x₁ µ", r"[x] 5% $a_b^2$ & #{~} \input"]


def rows(path, **wanted):
    with path.open(encoding="utf-8") as file:
        return [row for row in csv.DictReader(file) if wanted.items() <= row.items()]


def report(capfd, *arguments):
    code, output, error = command(capfd, "report", *arguments, "--json")
    assert code == 0, error
    return json.loads(output)


@pytest.fixture
def folder(tmp_path):
    return worked(tmp_path)


def test_replicates_are_pooled_and_the_band_runs_from_the_worst_to_the_best(tmp_path, capfd):
    study = nlp.Study.open(replicated(tmp_path))
    printed = report(capfd, tmp_path, "--tables")
    assert [part["title"] for part in printed["rankings"]] == ["All problems", "Variant plain", "Variant digits=12"]
    assert [(len(part["standings"]), part["problems"]) for part in printed["rankings"]] == [(2, 24), (2, 12), (2, 12)]
    budgets = np.full((3, 4), np.nan)
    for record in study:
        if (record["solver"], record["variant"]) == ("lucky", "plain"):
            budgets[record["n"] - 1, record["replicate"] - 1] = record["evaluations"]["function"] / (record["n"] + 1)
    steps = rows(
        tmp_path / "tables/profiles.csv", problems="Variant plain", profile="data", tolerance="1e-06", solver="lucky"
    )
    assert [float(step["limit"]) for step in steps] == np.unique(budgets).tolist()
    for step in steps:
        shares = (budgets <= float(step["limit"])).mean(axis=0)
        found = [float(step[name]) for name in ("share", "least_share", "greatest_share")]
        assert found == pytest.approx([shares.mean(), shares.min(), shares.max()])
    assert any(step["least_share"] != step["greatest_share"] for step in steps)
    comparison = Comparison(study)
    (axes,) = draw_profile(comparison, comparison.sets[1], "data", 1e-6, comparison.solvers).axes
    assert len(axes.collections) == 2
    assert [line.get_linewidth() for line in axes.lines] == [2.2, 1.1]


def test_cost_against_size_has_plain_numbers_on_its_axes(folder):
    comparison = Comparison(nlp.Study.open(folder))
    (axes,) = draw_by_size(comparison, comparison.sets[0], "evaluations", 1e-6, ["steady"]).axes
    assert axes.lines[0].get_xydata() == pytest.approx(np.array([[1, 20], [2, 10], [3, 40], [4, 12]]))
    assert {"10", "20"} <= {label.get_text() for label in axes.get_yticklabels()}


def test_solvers_labels_and_tolerances_are_chosen(folder, capfd):
    choices = ["--solver", "steady", "--solver", "flaky", "--label", "flaky=Ours (k=2)", "--color", "steady=#123456"]
    printed = report(
        capfd, folder, *choices, "--tolerance", "0.3", "--tolerance", "1e-5", "--format", "png", "--tables"
    )
    (ranking,) = printed["rankings"]
    assert [row["solver"] for row in ranking["standings"]] == ["steady", "Ours (k=2)"]
    assert ranking["standings"][1]["ratios"]["evaluations"] == 1  # narrow, which was cheaper, is left out
    names = {Path(path).name for path in printed["figures"]}
    assert len(names) == 12 and {"all-problems-data-3e-01.png", "all-problems-size-time-1e-05.png"} <= names
    assert {row["tolerance"] for row in rows(folder / "tables/profiles.csv")} == {"0.3", "1e-05"}
    page = (folder / "report.html").read_text()
    assert "#123456" in page and 'title="narrow"' not in page


def test_a_solver_with_options_is_named_whole_or_by_its_name(tmp_path, capfd):
    nlp.benchmark("meyer/rosenbrock", ["auto", {"mdls": {"damping": [0.1, 1], "max_iterations": 99}}], out=tmp_path)
    printed = report(capfd, tmp_path, "--solver", "mdls", "--label", "mdls[damping=1,max_iterations=99]=λ=1")
    assert {row["solver"] for row in printed["rankings"][0]["standings"]} == {
        "λ=1",
        "mdls[damping=0.1, max_iterations=99]",
    }


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--solver", "stedy"], "Did you mean 'steady'"),
        (["--label", "steady"], "--label takes SOLVER=VALUE"),
        (["--label", "steady=flaky"], "would both be labelled 'flaky'"),
        (["--color", "steady=red;"], "written as #rrggbb"),
        (["--tolerance", "0"], "between 0 and 1"),
        (["--tolerance", "nan"], "between 0 and 1"),
        (["--hessian-cost", "m"], "--hessian-cost: "),
    ],
)
def test_a_bad_choice_is_refused(folder, capfd, arguments, message):
    code, _, error = command(capfd, "report", folder, *arguments)
    assert code == 2 and message in error and not (folder / "report.html").exists()


def test_the_curves_and_the_cost_by_size_are_written_as_csv(folder, capfd):
    report(capfd, folder, "--tables")
    curve = rows(folder / "tables/convergence.csv", problem="bowl-3", solver="steady")
    assert [(row["function"], float(row["objective"]), float(row["error"])) for row in curve] == [
        ("1", 12, 12),
        ("40", 0, 0),
    ]
    sizes = rows(folder / "tables/cost-by-size.csv", problems="All problems", measure="evaluations", solver="flaky")
    assert {row["n"]: float(row["cost"]) for row in sizes} == pytest.approx({"1": 10, "3": 10, "4": 6})


def test_a_style_follows_the_name_and_not_the_rank_or_the_company():
    def looks(*solvers):
        return Comparison(nlp.benchmark(bowl(1), solvers)).styles

    first = looks(scripted("mine", {1: 2}), "newton", "sqp")
    second = looks("auto", "sqp", scripted("mine", {1: None}), "newton[max_iterations=1]")
    assert (first["mine"], first["sqp"]) == (second["mine"], second["sqp"])
    assert first["newton"].color == second["newton[max_iterations=1]"].color
    assert [look.own for look in second.values()] == [False, False, True, False]
    assert first["mine"].color not in SHIPPED.values()


def test_every_shipped_solver_has_a_colour_and_only_the_others_are_highlighted():
    shipped = [s.name for s in nlp.solvers() if s.function.__module__.startswith(("nlp_solvers", "nlp_peers"))]
    assert not any(look.own for look in styles_of({name: name for name in shipped}, {}).values())


@pytest.mark.parametrize(
    ("ratios", "ending"),
    [
        ([0.5], "On time there is no clear winner."),
        ([0.3], "If time matters most, rival solved 1 at 30% of the cost."),
        ([0.7] * 9, "If time matters most, rival solved 9 at 70% of the cost."),
        ([0.9] * 9, "On time there is no clear winner."),
        ([0.07, 7] * 4, "On time there is no clear winner."),
        ([2] * 9, "of the 2 that did."),
    ],
)
def test_a_winner_on_time_is_named_only_where_the_timings_can_tell(ratios, ending):
    sizes = range(1, len(ratios) + 1)
    solvers = scripted("first", dict.fromkeys(sizes, 5)), scripted("rival", dict.fromkeys(sizes, 6))
    comparison = Comparison(nlp.benchmark([bowl(n) for n in sizes], solvers))
    comparison.costs("seconds")[:] = [[1, ratio] for ratio in ratios]
    assert rank(comparison, comparison.sets[0]).advice.endswith(ending)


@pytest.fixture
def sources(tmp_path, capfd):
    """The ranking and the table of runs, with awkward names in both."""
    problems = [bowl(1) | {"name": name} for name in NAMES]
    study = nlp.benchmark(problems, [scripted(NAMES[0], {1: 9}), "newton"], out=tmp_path)
    report(capfd, tmp_path, "--tables", "--label", f"newton={NAMES[1]}")
    return (tmp_path / "tables/all-problems-ranking.tex").read_text(), study.to_latex()


def test_the_ranking_in_latex(sources):
    assert r"2 & \textbf{\ensuremath{\beta}-newton} & 3 of 3 & " in sources[0]
    assert r"1 & \ensuremath{\Delta}\textsuperscript{2} \'{e} \ss{}" in sources[0]


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_compiles_whatever_the_names(sources, tmp_path):
    body = "\n".join(sources)
    (tmp_path / "paper.tex").write_text(
        rf"\documentclass{{article}}\usepackage{{booktabs,longtable}}\begin{{document}}{body}\end{{document}}"
    )
    done = subprocess.run(
        ["pdflatex", "-halt-on-error", "paper"], cwd=tmp_path, capture_output=True, stdin=subprocess.DEVNULL
    )
    assert done.returncode == 0, done.stdout[-2000:]


def test_a_store_of_format_1_is_reported_with_a_word_on_its_costs(tmp_path, capfd):
    store = Path(shutil.copy(Path(__file__).with_name("format-1") / "study.sqlite", tmp_path))
    before = store.read_bytes()
    report(capfd, tmp_path, "--tables", "--hessian-cost", "n")
    assert "made by an earlier version" in (tmp_path / "report.html").read_text() and store.read_bytes() == before
    assert rows(tmp_path / "tables/convergence.csv", problem="hs/71")

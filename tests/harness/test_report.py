import json
import re
import sys
from html.parser import HTMLParser

import numpy as np
import pytest
from browser.report_studies import COLUMN, MARKUP, SOLVER, awkward, bowl, interrupted, scripted, worked

import nlp_framework as nlp
from nlp_framework.cli import main
from nlp_framework.harness.report import curves
from nlp_framework.harness.report.comparison import Comparison
from nlp_framework.harness.report.ranking import rank
from nlp_framework.harness.report.styles import SHIPPED, styles_of
from nlp_framework.harness.report.writing import write_report


class Page(HTMLParser):
    def __init__(self, folder):
        super().__init__()
        self.tags, self.text, self.json = [], "", {}
        self.report = write_report(folder)
        self.feed(self.report.page.read_text(encoding="utf-8"))
        self.data = self.json["data"]

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, text):
        if self.cdata_elem not in ("script", "style"):
            self.text += text
        elif self.tags[-1][1].get("type") == "application/json":
            self.json[self.tags[-1][1]["id"]] = json.loads(text, parse_constant=pytest.fail)

    def details(self, label):
        return self.json[f"case-{[case['label'] for case in self.data['cases']].index(label)}"]


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    return Page(worked(tmp_path_factory.mktemp("worked")))


@pytest.fixture(scope="module")
def odd(tmp_path_factory):
    return Page(awkward(tmp_path_factory.mktemp("awkward")))


def run(capfd, *arguments):
    with pytest.raises(SystemExit) as ended:
        main(["report", *map(str, arguments)])
    return ended.value.code, *capfd.readouterr()


def advice(problems, solvers):
    comparison = Comparison(nlp.benchmark(problems, solvers))
    return [rank(comparison, problems).advice for problems in comparison.sets]


# The worked study's evaluations, and their ratios to the least:
#   n   narrow flaky steady     narrow flaky steady
#   1   5      10    20         1      2     4
#   2   10     -     10         1      -     1
#   3   10     10    40         1      1     4
#   4   .      6     12         .      1     2


def test_only_solvers_that_take_every_problem_are_ranked(plain):
    everything = plain.report.rankings[0]
    rows = [(row.solver, row.rank, row.solved, row.taken) for row in everything.standings]
    assert rows == [("steady", 1, 4, 4), ("flaky", 2, 3, 4), ("narrow", None, 3, 3)]
    means = [row.ratios["evaluations"] for row in everything.standings]
    assert means == pytest.approx([32 ** (1 / 4), 2 ** (1 / 3), 1])
    assert everything.advice == "Use steady: it solved 4 of 4 problems, against 3 for the next, flaky."
    assert everything.advice in plain.text


def test_each_kind_of_problem_has_its_own_ranking(plain):
    orders = {part.title: [(row.rank, row.solver) for row in part.standings] for part in plain.report.rankings[1:]}
    assert orders == {
        "General objectives with no constraints": [(1, "narrow"), (2, "steady"), (3, "flaky")],
        "General objectives with bound constraints": [(1, "flaky"), (2, "steady")],
    }


def test_the_page_holds_the_profiles_of_the_worked_study(plain):
    view = plain.data["views"][0]
    profiles = view["profiles"][plain.data["tolerance"]]
    assert view["compared"] == 4
    assert profiles["evaluations"]["curves"] == {"0": [[1], [3]], "1": [[1, 2], [2, 3]], "2": [[1, 2, 4], [1, 2, 4]]}
    assert profiles["iterations"]["curves"] == {"0": [[1], [3]], "1": [[1], [3]], "2": [[1], [4]]}
    assert profiles["data"]["curves"]["2"] == [[2.4, 3.333, 10], [1, 2, 4]]  # 12/5, 10/3, 20/2 and 40/4


def test_cost_is_counted_until_the_tolerance_is_met():
    @nlp.solver("dawdles")
    def dawdles(run):
        for x in (3, 1.05, 1.005, 1):  # errors of 4, 2.5e-3, 2.5e-5 and 0
            run.iterate([x, 1])
            run.gradient([x, 1])
        for k in range(50):
            run.objective([5 + k, 1])
        run.finish([1, 1], converged=True)

    @nlp.solver("leaves")
    def leaves(run):
        for x in (3, 1, 2):
            run.iterate([x, 1])
        run.finish([2, 1], converged=False)

    comparison = Comparison(nlp.benchmark([bowl(2)], [dawdles, leaves]))
    costs = [comparison.costs("evaluations", tolerance)[0].tolist() for tolerance in (1e-2, 1e-4, 1e-6)]
    assert costs == [[2 + 1, 2], [3 + 2, 2], [4 + 3, np.inf]]
    assert comparison.costs("data")[0, 0] == 4 + 2 * 3


def test_advice_in_each_situation():
    good, twin, bad = scripted("good", {1: 5}), scripted("twin", {1: 5}), scripted("bad", {1: None})
    assert advice([bowl(1)], [good]) == ["good solved 1 of 1 problem. There is no other solver to compare it with."]
    assert advice([bowl(1)], [bad]) == ["No solver solved any of these problems."]
    assert advice([bowl(1, lower=0)], [good]) == ["No solver takes any of these problems."]
    assert advice([bowl(1)], [good, twin])[0].startswith("Use good or twin: each solved 1 of 1 problem, at the same")
    apart = advice([bowl(1, lower=0), "mgh/rosenbrock"], ["levmar", scripted("bounded", {1: 5}, handles="bounds")])
    assert apart[0].startswith("Only bounded takes all these problems")
    assert apart[1].startswith("Use levmar")


def test_advice_names_a_much_cheaper_solver_that_is_nearly_as_reliable():
    sure = scripted("sure", dict.fromkeys(range(1, 21), 20))
    cheap = scripted("cheap", dict.fromkeys(range(1, 20), 5) | {20: None})
    (text,) = advice([bowl(n) for n in range(1, 21)], [cheap, sure])
    assert text.startswith("Use sure")
    assert text.endswith("If evaluations are dear, cheap solved 19 at 25% of the cost.")


def test_an_unfinished_study_is_compared_on_the_problems_that_all_have_run(tmp_path, capfd):
    page = Page(interrupted(tmp_path, 4))
    assert [(row.solver, row.solved) for row in page.report.rankings[0].standings] == [
        ("narrow", 1),
        ("flaky", 1),
        ("steady", 1),
    ]
    assert "lacks 8 runs" in page.text
    assert [run is None for run in page.data["cases"][1]["runs"]] == [False, True, True]
    code, _, error = run(capfd, tmp_path)
    assert (code, "8 of its runs are missing" in error) == (0, True)


def test_a_study_with_no_runs(tmp_path):
    assert "nothing to compare" in Page(interrupted(tmp_path, 0)).text
    assert write_report(tmp_path, "pdf").figures == []


def test_users_text_stays_text(odd, plain):
    assert {tag for tag, _ in odd.tags} == {tag for tag, _ in plain.tags}
    assert sum(tag == "script" for tag, _ in odd.tags) == len(odd.data["cases"]) + 3
    assert MARKUP in odd.text and SOLVER in odd.text and "<script>alert(2)" in odd.text
    assert odd.data["cases"][0]["label"] == MARKUP
    assert odd.details(MARKUP)["fit"]["across"] == COLUMN


def test_the_page_refers_to_nothing_outside_itself(plain):
    links = [value for _, attributes in plain.tags for name, value in attributes.items() if name in ("src", "href")]
    assert links and all(link.startswith(("#", "data:")) for link in links)


def test_failures_come_with_their_reasons(odd):
    outcomes, reasons = odd.data["outcomes"], odd.data["reasons"]
    first, *failures = odd.data["cases"][0]["runs"]
    assert "reason" not in first
    names = [outcomes[run["outcome"]]["name"] for run in failures]
    assert names == ["claimed success falsely", "crashed", "crashed", "timeout"]
    for run, words in zip(failures, ["Stopped by 'finished'", MARKUP, "code 3", "after 1 s"], strict=True):
        assert words in reasons[run["reason"]]
    assert not any("None" in reason for reason in reasons)


def test_a_fit_is_thinned_and_right(odd):
    details = odd.details(MARKUP)
    fit = details["fit"]
    assert (len(fit["x"]), fit["x"][0], fit["x"][-1]) == (curves.MOST_ROWS, 0, 4)
    assert "400 of 5,000 rows" in fit["note"]
    grid = np.array(fit["grid"])
    np.testing.assert_allclose(fit["y"], 3 * np.exp(-np.array(fit["x"]) / 2), atol=1e-4)
    np.testing.assert_allclose(fit["curves"][details["runs"]["0"]["curve"]], 3 * np.exp(-grid / 2), atol=1e-3)
    np.testing.assert_allclose(fit["curves"][details["runs"]["1"]["curve"]], np.exp(-grid), atol=1e-3)
    assert details["runs"]["2"]["curve"] is None


def test_a_fit_on_several_columns_is_drawn_in_order_of_the_response(odd):
    fit = odd.details("plane")["fit"]
    design = np.array([[1, 2, 1], [1, 4, 3], [1, 5, 3], [1, 1, 2], [1, 3, 5]])
    y = np.log([2, 4, 5, 9, 30])
    assert (fit["x"], fit["response"]) == ([1, 2, 3, 4, 5], "log(y)")
    np.testing.assert_allclose(fit["y"], y, atol=1e-4)
    np.testing.assert_allclose(fit["curves"][0], design @ np.linalg.lstsq(design, y, rcond=None)[0], atol=1e-3)


def test_convergence_is_measured_from_the_target_also_when_maximising(odd):
    errors = odd.details("peak, start 1")["runs"]["0"]["history"]["errors"]
    assert errors[0] == round(np.log10((5 - 1) / 5), 2)
    assert errors[-1] < -6
    assert odd.details("infeasible")["error"] == "Constraint violation"


def test_thinning_keeps_the_ends_and_a_sudden_fall():
    heights = np.where(np.arange(100_000) < 77_777, 2.0, -9.0)
    kept = curves.thin(heights).tolist()
    assert len(kept) <= curves.MOST_ITERATES
    assert {0, 77_776, 77_777, 99_999} <= set(kept)
    assert curves.thin(np.zeros(1000))[-1] == 999


def test_solvers_differ_without_colour():
    names = {name: name for name in [*SHIPPED, "mine"]} | {
        f"mdls[damping={k}]": "mdls" for k in range(39 - len(SHIPPED))
    }
    assert len({(look.dash, look.symbol) for look in styles_of(names, {}).values()}) == 40


def test_the_command_prints_json(plain, capfd):
    code, out, _ = run(capfd, plain.report.page.parent, "--json")
    printed = json.loads(out)
    assert (code, printed["page"], printed["figures"], printed["missing"]) == (0, str(plain.report.page), [], 0)
    assert printed["rankings"][0]["standings"][1]["outcomes"] == {"solved": 3, "not solved": 1}


def test_figures_spell_a_name_as_it_is(tmp_path, capfd):
    pypdf = pytest.importorskip("pypdf")
    nlp.benchmark([bowl(1)], [scripted(SOLVER, {1: 5})], out=tmp_path)
    assert run(capfd, tmp_path, "--figures")[0] == 0
    names = ["data", "performance-evaluations", "performance-iterations", "performance-time"]
    figures = sorted((tmp_path / "figures").iterdir())
    assert [path.name for path in figures] == [f"all-problems-{name}.pdf" for name in names]
    assert SOLVER.replace(" ", "") in re.sub(r"\s", "", pypdf.PdfReader(figures[0]).pages[0].extract_text())
    assert run(capfd, tmp_path, "--format", "png")[0] == 0
    assert figures[0].with_suffix(".png").read_bytes().startswith(b"\x89PNG")


def test_bad_input_gets_one_message(tmp_path, capfd, monkeypatch):
    def refusal(*arguments):
        code, _, error = run(capfd, *arguments)
        assert code == 2 and "Traceback" not in error
        return error

    assert "no study" in refusal(tmp_path)
    nlp.benchmark([bowl(1)], ["auto"], out=tmp_path)
    assert "'pdf'" in refusal(tmp_path, "--format", "gif")
    (tmp_path / "figures").touch()
    assert "figures cannot be made a folder" in refusal(tmp_path, "--figures")
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert "'plot' extra" in refusal(tmp_path, "--figures")


def test_a_failed_write_leaves_the_old_report(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    nlp.benchmark([bowl(1)], ["auto"], out=tmp_path)
    (tmp_path / "report.html").write_text("old")
    before = set(tmp_path.iterdir())
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(nlp.NlpError, match="no space"):
        write_report(tmp_path)
    assert ((tmp_path / "report.html").read_text(), set(tmp_path.iterdir())) == ("old", before)

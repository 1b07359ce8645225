"""The report in headless Chromium. Every test also fails on a console error, a dialog or a request."""

import os
import shutil

import pytest
from browser.report_studies import COLUMN, MARKUP, SOLVER, awkward, bowl, interrupted, replicated, scripted, worked

import nlp_framework as nlp
from nlp_framework.harness.report.writing import write_report

CHROMIUM = shutil.which("chromium")
FLAGS = "--disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update"
GENERAL = ["auto", "trust-region", "newton", "newton-ridge", "quasi-newton", "dogleg", "conjugate-gradient", "sqp"]

pytestmark = pytest.mark.skipif(
    os.environ.get("NLP_BROWSER") != "1" or not CHROMIUM, reason="needs NLP_BROWSER=1, and chromium on PATH"
)


@pytest.fixture(scope="module")
def reports(tmp_path_factory):
    """All are made before the browser starts, since a study forks."""
    makers = {
        "worked": worked,
        "awkward": awkward,
        "replicated": replicated,
        "crowded": lambda folder: nlp.benchmark([bowl(1)], [*GENERAL, scripted("mine", {1: None})], out=folder),
        "empty": lambda folder: interrupted(folder, 0),
        "unfinished": lambda folder: interrupted(folder, 4),
        "single": lambda folder: nlp.benchmark([bowl(1)], ["auto"], out=folder),
    }
    folders = {name: tmp_path_factory.mktemp(name) for name in makers}
    for name, make in makers.items():
        make(folders[name])
    return {name: write_report(folder).page.as_uri() for name, folder in folders.items()}


@pytest.fixture(scope="module")
def chromium(reports):
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=[*FLAGS.split(), "--disable-sync"])


@pytest.fixture
def visit(chromium, reports):
    page, faults = chromium.new_page(viewport={"width": 1400, "height": 900}, offline=True), []
    page.on("console", lambda message: message.type in ("error", "warning") and faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(error))
    page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda request: request.url in reports.values() or faults.append(request.url))

    def go(name):
        page.goto(reports[name])
        page.wait_for_selector("#runs thead")
        return page

    yield go
    page.close()
    assert faults == []


def column(page, table, number):
    return page.locator(f"{table} tbody tr > :nth-child({number})").all_inner_texts()


def sort(page, table, heading):
    page.locator(f"{table} thead button", has_text=heading).click()


def emphasised(page, plot):
    return page.evaluate(f"document.getElementById('{plot}').data.filter(t => t.line?.width >= 2).map(t => t.name)")


@pytest.mark.parametrize("name", ["awkward", "empty", "unfinished", "single", "replicated"])
def test_every_choice_of_every_menu_draws(visit, name):
    page = visit(name)
    for menu in ("case", "tolerance", "measure", "along", "view"):
        for index in range(page.locator(f"#{menu}:visible option").count()):
            page.select_option(f"#{menu}", index=index)
    assert page.locator(".plot:visible .svg-container").count() >= 5
    for word in ("NaN", "null", "Infinity"):
        assert word not in page.inner_text("main")


def test_profiles_are_drawn_as_worked_out(visit):
    page = visit("worked")
    steady = page.evaluate("document.getElementById('profile-evaluations').data.find(t => t.name === 'steady')")
    assert (steady["x"][:3], steady["y"], steady["line"]["shape"]) == ([1, 2, 4], [0.25, 0.5, 1, 1], "hv")


def test_replicates_have_a_band_and_sizes_a_plot(visit):
    page = visit("replicated")
    assert page.evaluate("document.getElementById('profile-data').data.filter(t => t.fill).length") == 2
    assert page.evaluate("document.getElementById('size-evaluations').data[0].x") == [1, 2, 3]


def test_the_users_own_solver_is_drawn_on_top_though_it_ranks_last(visit):
    page = visit("crowded")
    drawn = emphasised(page, "profile-data")
    assert column(page, ".ranking:visible", 2)[-1] == drawn[-1] == "mine" and len(drawn) == 8
    assert not page.is_visible("#size-seconds")


def test_sorting_and_filtering(visit):
    page = visit("worked")
    assert column(page, "#matrix", 4) == ["20", "10", "40", "12"]
    sort(page, "#matrix", "flaky")
    assert column(page, "#matrix", 5) == ["6", "10", "10", "×"]
    sort(page, "#matrix", "narrow")
    sort(page, "#matrix", "narrow")
    assert column(page, "#matrix", 6) == ["10", "10", "5", "·"]
    sort(page, "#matrix", "steady")
    page.select_option("#measure", "ratio")
    assert column(page, "#matrix", 4) == ["1", "2", "4", "4"]
    page.fill("#filter", "L-3")
    assert column(page, "#matrix", 1) == ["bowl-3"]
    sort(page, ".ranking:visible", "Solver")
    assert column(page, ".ranking:visible", 2) == ["flaky", "narrow", "steady"]


def test_selecting_solvers_and_kinds_of_problem(visit):
    page = visit("worked")
    page.locator("#profiles .legend").get_by_label("flaky").uncheck()
    assert emphasised(page, "profile-data") == emphasised(page, "convergence") == ["narrow", "steady"]
    assert not page.locator("#detail .legend").get_by_label("flaky").is_checked()
    page.locator("#profiles .legend").get_by_label("steady").hover()
    assert page.locator("#profile-data .lit .js-line").count() == 1
    page.get_by_role("button", name="General objectives with bound constraints").click()
    assert column(page, ".ranking:visible", 2) == ["flaky", "steady"]
    assert column(page, "#matrix", 1) == ["bowl-4"]


def test_a_failure_leads_to_its_problem(visit):
    page = visit("worked")
    page.click("#failure-list summary")
    page.locator("#failure-list").get_by_role("button", name="bowl-2").click()
    assert page.locator("#case option:checked").inner_text() == "bowl-2"
    assert column(page, "#runs", 2) == ["solved", "not solved", "solved"]


def test_a_plot_fits_its_frame_as_the_fit_comes_and_goes(visit):
    page = visit("awkward")
    for label, shown in (("unbounded", False), ("plane", True)):
        page.select_option("#case", label=label)
        assert page.is_visible("#fit") == shown
        drawn = page.locator("#convergence .main-svg").first.bounding_box()["width"]
        assert drawn == pytest.approx(page.locator("#convergence").bounding_box()["width"], abs=2)


def test_convergence_is_drawn_from_the_start_to_the_end(visit):
    page = visit("awkward")
    drawn = page.evaluate("(({ data, layout }) => [data, layout.yaxis.range])(document.getElementById('convergence'))")
    errors = [error for trace in drawn[0] for error in trace["y"]]
    low, high = (10**exponent for exponent in drawn[1])
    assert low < min(errors) < 1e-6 and 1e3 < max(errors) < high


def test_users_text_stays_text(visit):
    page = visit("awkward")
    assert column(page, "#matrix", 1)[0] == MARKUP
    assert MARKUP in page.inner_text("#case-note")
    assert page.text_content("#fit .xtitle") == COLUMN
    page.locator("#failure-list summary", has_text="raises").click()
    page.wait_for_selector("#failure-list td")
    assert f"RuntimeError: {MARKUP}" in page.inner_text("#failure-list")
    page.evaluate(
        """() => {
          const curveNumber = document.getElementById("fit").data.findIndex((trace) => trace.name?.includes("bold"));
          Plotly.Fx.hover("fit", [{ curveNumber, pointNumber: 50 }]);
        }"""
    )
    assert page.text_content("#fit .hovertext").startswith(SOLVER)
    assert page.locator("img").count() == 0

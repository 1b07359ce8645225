"""`nlp fit`, and the commands and code of docs/fitting.md."""

import json
import re
import shlex
import shutil
from pathlib import Path

import pytest
from pytest import approx

import nlp_framework as nlp

ROOT = Path(__file__).parents[2]
DATA = str(ROOT / "docs" / "examples" / "decay.csv")
MODEL = "signal ~ base + amount * exp(-rate * hours)"
START = {"base": 0, "amount": 50, "rate": 0.1}
FIT = ["fit", DATA, MODEL, "--start", "base=0", "--start", "amount=50", "--start", "rate=0.1"]


def test_the_manual(run_nlp, tmp_path, monkeypatch):
    page = (ROOT / "docs" / "fitting.md").read_text(encoding="utf-8")
    shutil.copytree(ROOT / "docs" / "examples", tmp_path / "docs" / "examples")
    monkeypatch.chdir(tmp_path)

    def blocks(kind):
        return re.findall(rf"```{kind}\n(.*?)```", page, re.DOTALL)

    first, constrained, resampled = (run_nlp(*shlex.split(text.replace("\\\n", " "))[1:]) for text in blocks("sh"))
    assert first[0] == constrained[0] == resampled[0] == 0
    for shown in blocks("text")[0].splitlines()[2:]:
        name, *numbers = shown.split()
        printed = next(line for line in first[1].splitlines() if line.startswith(name)).split()[1:]
        assert list(map(float, printed)) == approx(list(map(float, numbers)), rel=1e-5)
    assert re.search(r"amount \* rate <= 8 +8 +yes", constrained[1]) and "profile 95% lower" in constrained[1]
    assert "1,000 samples, 0 failed" in resampled[1] and "1000/1000" in resampled[2]
    assert (tmp_path / "decay.png").stat().st_size > 10_000
    names = {}
    exec("\n".join(blocks("python")), names)
    assert names["fits"].success.all() and names["popt"] == approx(names["fits"].x[0]) and names["result"].success


@pytest.mark.parametrize(
    ("flags", "settings"),
    [
        ("--lower base=4 --upper rate=0.1", {"bounds": {"base": (4, None), "rate": (None, 0.1)}}),
        ("--fixed base --fixed rate=0.09", {"fixed": {"base": 0, "rate": 0.09}}),
        ("--weights 1/(1+hours) --absolute-sigma", {"weights": "1/(1+hours)", "absolute_sigma": True}),
        ("--loss huber(1) --solver sqp", {"loss": "huber(1)", "solver": "sqp"}),
        (
            "--set k=8 --define fall=amount*rate --constraint fall<=k",
            {"constants": {"k": 8}, "define": {"fall": "amount*rate"}, "constraints": "fall<=k"},
        ),
        ("--missing 48 --delimiter , --decimal . --header 2 --encoding utf-8", {"missing": 48}),
    ],
)
def test_flags_match_python(run_nlp, flags, settings):
    code, out, _ = run_nlp(*FIT, *flags.split(), "--json", "--profile", "--bootstrap", "--seed", "3", "--level", "0.9")
    printed, fit = json.loads(out), nlp.fit(MODEL, DATA, START, name="decay", **settings)
    assert code == 0 and all(printed[key] == value for key, value in fit.to_dict().items() if key != "seconds")
    assert printed["bootstrap"] == fit.bootstrap(seed=3).to_dict()
    if fit.loss is None:
        assert tuple(printed["intervals"]["amount"]) == fit.intervals(0.9)["amount"]
        assert tuple(printed["profile_intervals"]["amount"]) == fit.intervals(0.9, "profile")["amount"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (FIT[:3], "--start a=1"),
        (FIT[:-2], "'rate'. If it is a parameter, give it a start"),
        (["fit", "absent.csv", *FIT[2:]], "absent.csv"),
        ([*FIT, "--lower", "rat=0"], "Did you mean 'rate'"),
        ([*FIT, "--samples", "10"], "--bootstrap"),
        ([*FIT, "--level", "95"], "between 0 and 1"),
        ([*FIT, "--plot", DATA], "overwrite"),
        ([*FIT, "--solver", "levmar", "--loss", "resid^4"], "not a sum of squares"),
    ],
)
def test_bad_input(run_nlp, arguments, message):
    code, out, error = run_nlp(*arguments)
    assert (code, out) == (2, "") and message in error and error.count("\n") == 1


def test_history(run_nlp):
    plain, (code, out, _) = run_nlp(*FIT)[1], run_nlp(*FIT, "--history")
    history = nlp.fit(MODEL, DATA, START).history
    assert code == 0 and out.startswith("Start: ") and "Start: " not in plain and out.endswith(plain)
    rows = [line.split() for line in out.splitlines()[4 : 4 + len(history)]]
    assert [float(row[4]) for row in rows] == approx([row["objective"] for row in history], rel=1e-9)
    assert json.loads(run_nlp(*FIT, "--history", "--json")[1])["history"] == history


def test_an_option_without_effect_is_reported_once(run_nlp):
    code, out, error = run_nlp(*FIT, "--solver", "dogleg[hessian=gauss-newton, update=ddfp]", "--bootstrap")
    assert code == 0 and (out + error).count("Warning: The option 'update' has no effect") == 1


def test_no_solution(run_nlp):
    code, out, error = run_nlp(*FIT, "--solver", "levmar[max_iterations=1]", "--bootstrap")
    assert code == 1 and "limit by levmar" in out and "standard error" not in out and "was not run" in error


def test_a_plot_that_cannot_be_written_loses_no_result(run_nlp, tmp_path):
    code, out, error = run_nlp(*FIT, "--json", "--plot", str(tmp_path / "absent" / "fit.png"))
    assert code == 2 and json.loads(out)["success"] and "Cannot write the plot" in error


def test_solve_shows_standard_errors(run_nlp):
    code, out, _ = run_nlp("solve", "regression/enzyme")
    assert code == 0 and re.search(r"b1 +0\.673719", out) and "12 degrees of freedom" in out

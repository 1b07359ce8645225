"""`nlp solve`."""

import json
import re
from pathlib import Path

import pytest
from pytest import approx

import nlp_framework as nlp

FILES = {
    "bowl.yaml": """
constants: {n: 2, shift: [0, 0]}
parameters: {x: {size: n, start: 5, upper: 9}}
minimize: sum((x[i] - i)^2 for i in 1..n) + sum(shift)
constraints:
  - floor: x[1] + x[2] >= 5
""",
    "line.yaml": "parameters: {a: 0, b: 0}\nmodel: y ~ a + b * t\ndata: {t: [0, 1, 2, 3, 4], y: [1, 3, 4, 8, null]}",
    "held.yaml": "parameters: {a: {start: 2, fixed: true}, b: 0, c: 7}\nminimize: (a - b)^2 + c^2",
    "down.yaml": "parameters: {x: 1}\nminimize: -x^2",
    "none.yaml": "parameters: {x: 1}\nminimize: x\nconstraints: [x^2 <= -1]",
    "typo.yaml": "parameters: {x: 1}\nminimise: x",
    "pole.yaml": "parameters: {x: 0}\nminimize: 1 / x",
    "escape.yaml": 'name: "[red]\\e[2J"\nparameters: {x: 1}\nminimize: x^2',
    "noisy.py": """
import os
import nlp_framework as nlp
print("loading")

@nlp.solver("noisy", handles={"bounds", "linear"})
def noisy(run, *, fail: bool = False):
    print("from Python")
    os.write(1, b"from C\\n")
    if fail:
        raise KeyError("lost")
    run.iterate(run.start, point=run.start, note="text", wild=float("inf"))
""",
}


@pytest.fixture
def run(run_nlp, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        Path(name).write_text(text)

    def call(*arguments):
        outcome = run_nlp("solve", *arguments)
        if "noisy.py" in arguments:
            nlp.unregister("noisy.py")
        return outcome

    return call


def strict(text):
    return json.loads(text, parse_constant=pytest.fail)


def test_the_result_as_text(run):
    code, out, err = run("bowl.yaml")
    assert (code, err) == (0, "") and out.startswith("bowl: converged by auto (")
    for line in (r"x\[1\] +2", r"x\[2\] +3", "floor +5 +active +2", "objective 2, violation .*", r"\d+ iterations; .*"):
        assert re.search(f"^{line}$", out, re.MULTILINE), line


def test_a_regression_has_standard_errors_and_warns_on_standard_error(run):
    code, out, err = run("line.yaml")
    assert code == 0 and err.startswith("Warning: Dropped row 5") and "Dropped" not in out
    assert re.search(r"^b +2\.2$", out, re.MULTILINE) and "2 degrees of freedom" in out
    assert float(re.findall(r"^b +(\S+)$", out, re.MULTILINE)[1]) == approx((1.8 / 2 / 5) ** 0.5, rel=1e-5)


def test_a_long_result_is_cut_short(run):
    assert "... and 100 more, which --json prints" in run("mgh/extended-rosenbrock", "--set", "n=300")[1]


def test_history(run):
    result = nlp.solve("mgh/rosenbrock", "trust-region")
    code, out, _ = run("mgh/rosenbrock", "--solver", "trureg", "--history")
    lines = out.splitlines()
    assert code == 0 and re.match(r"Start: .*objective 24.2, largest gradient 215.6", lines[0])
    assert re.match("iteration +restarts +calls +active +objective +change +max gradient .*radius", lines[2])
    rows = [line.split() for line in lines[4 : 5 + result.iterations]]
    assert [int(row[0].rstrip("*")) for row in rows] == list(range(result.iterations + 1))
    assert [int(row[2]) for row in rows] == [row["evaluations"] for row in result.history]
    assert "\nEnd: " in out


def test_the_history_tells_a_singular_hessian_from_an_indefinite_one(run):
    saddle = run("mgh/wood", "--solver", "trust-region", "--history")[1]
    assert "\nindefinite: " in saddle and "*" not in saddle
    flat = run("mgh/linear-rank-1", "--solver", "levmar", "--history")[1]
    assert " 1* " in flat and "that was singular" in flat and "indefinite" not in flat


def test_an_option_without_effect_is_reported(run):
    code, _, err = run("examples/hs71", "--solver", "quasi-newton[restart=2]")
    assert code == 0 and err.startswith("Warning: The option 'restart' has no effect: ") and err.count("\n") == 1


def test_the_history_of_every_built_in_solver_prints(run):
    for solver in nlp.solvers():
        if solver.function.__module__.startswith("nlp_solvers"):
            code, out, _ = run("line.yaml", "--solver", solver.name, "--history")
            assert code == 0 and "\nEnd: " in out, solver


def test_json_is_the_results_dictionary(run):
    code, out, err = run("line.yaml", "--json", "--history")
    printed, expected = strict(out), nlp.solve("line.yaml").to_dict()
    assert code == 0 and "Dropped" in err and printed | {"seconds": 0} == expected | {"seconds": 0}


def test_what_a_plugin_prints_stays_out_of_the_json(run):
    code, out, err = run("bowl.yaml", "--plugin", "noisy.py", "--solver", "noisy", "--json")
    assert code == 1 and strict(out)["history"][0]["wild"] is None
    assert sorted(err.splitlines()) == ["from C", "from Python", "loading"]


def test_a_plugins_own_columns_may_hold_anything(run):
    out = run("bowl.yaml", "--plugin", "noisy.py", "--solver", "noisy", "--history")[1]
    assert re.search(r"\[5.0, 5.0\] +text +inf", out)


@pytest.mark.parametrize(
    ("arguments", "status"),
    [(["down.yaml"], "unbounded"), (["none.yaml"], "infeasible"), (["hs/1", "--solver", "newton[maxiter=1]"], "limit")],
)
def test_no_solution_exits_with_1(run, arguments, status):
    code, out, _ = run(*arguments, "--json")
    assert code == 1 and strict(out)["status"] == status
    code, out, _ = run(*arguments, "--history")
    assert code == 1 and f": {status} by " in out


def test_set_and_start(run):
    arguments = ["--set", "n=(1 + 2)", "--set", "shift=[10, 20, 1e2]", "--start", "x=[4, 4, 4]", "--start", "x[3]=3"]
    result = strict(run("bowl.yaml", *arguments, "--json")[1])
    assert result["x"] == approx([2, 3, 3]) and result["history"][0]["objective"] == 9 + 4 + 130


def test_start_from_carries_on_where_a_result_ended(run):
    Path("r.json").write_text(run("hs/1", "--solver", "newton[maxiter=3]", "--json")[1], encoding="utf-16")
    code, out, err = run("hs/1", "--start-from", "r.json", "--json")
    assert (code, err) == (0, "")
    assert strict(out)["history"][0]["objective"] == strict(Path("r.json").read_text("utf-16"))["objective"]


def test_start_from_leaves_fixed_parameters_and_tells_of_absent_ones(run):
    Path("r.json").write_text('{"parameters": {"a": 100, "b": "1.5"}}')
    _, out, err = run("held.yaml", "--start-from", "r.json", "--json")
    assert strict(out)["history"][0]["objective"] == 0.25 + 49 and "no value for 'c'" in err
    out = run("held.yaml", "--start-from", "r.json", "--start", "b=2", "--json")[1]
    assert strict(out)["history"][0]["objective"] == 49


def refusal(run, *arguments):
    code, out, err = run(*arguments)
    assert (code, out) == (2, "") and err.count("Error: ") >= 1 and "Traceback" not in err
    return err


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "is empty"),
        ('{"parameters": ', "is not JSON: Expecting value: line 1"),
        ("[" * 100_000, "is not JSON"),
        ("[1, 2]", "not a saved result"),
        ('{"parameters": {"z": 1}}', "has no parameter 'z'"),
        ('{"parameters": {"b": null}}', "'b' is None, not a finite number"),
        ('{"parameters": {"b": NaN}}', "not a finite number"),
        ('{"parameters": {"b": true}}', "not a finite number"),
        ('{"parameters": {"b": 1' + "0" * 400 + "}}", "not a finite number"),
        ('{"format": 99, "parameters": {"b": 1}}', "a newer version"),
    ],
    ids=range(10),
)
def test_a_bad_saved_result(run, text, cause):
    Path("r.json").write_text(text)
    err = refusal(run, "held.yaml", "--start-from", "r.json")
    assert err.startswith("Error: r.json") and cause in err


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("typo.yaml --json", "typo.yaml, line 2: minimise: unknown key 'minimise'. Did you mean 'minimize'?"),
        ("pole.yaml", "1 / x is 1 / 0"),
        ("absent.yaml", "no such file"),
        ("mgh/rosenbrok", "Did you mean 'mgh/rosenbrock'?"),
        ("bowl.yaml --solver levmar", "These can: "),
        ("bowl.yaml --solver newtn", "Did you mean 'newton'?"),
        ("bowl.yaml --solver newton[maxiter=x]", "must be a whole number"),
        ("bowl.yaml --set n", "--set takes NAME=VALUE"),
        ("bowl.yaml --set n=2 --set n=3", "gives 'n' twice"),
        ("bowl.yaml --set m=2", "has no constant 'm'"),
        ("bowl.yaml --set n=many", "unknown name 'many'"),
        ("bowl.yaml --set n=1e12", "more parameters than the limit"),
        ("bowl.yaml --start y=1", "unknown parameter 'y'"),
        ("bowl.yaml --start x=one", "must be numbers"),
        ("bowl.yaml --start-from absent.json", "no such file"),
        ("bowl.yaml --plugin absent.py", "does not exist"),
        ("bowl.yaml --plugin noisy.py --solver noisy[fail=true]", "noisy.py, line 11"),
        ("bowl.yaml --threads 0", "--threads"),
        ("bowl.yaml --histroy", "--history"),
        ("", "Missing argument"),
    ],
)
def test_bad_input_exits_with_2(run, arguments, cause):
    assert cause in refusal(run, *arguments.split())


def test_a_name_cannot_steer_the_terminal(run):
    assert run("escape.yaml")[1].startswith("[red]\\x1b[2J: converged")

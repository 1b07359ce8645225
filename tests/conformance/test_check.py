"""Every built-in passes, and each check fails for a solver with the fault that it looks for."""

import contextlib
import ctypes
import faulthandler
import itertools
import json
import os
import subprocess
import sys

import nlp_solvers
import numpy as np
import pytest
from scipy import optimize

import nlp_framework as nlp
from nlp_framework.conformance.cases import SOLUTION, START, Case
from nlp_framework.registry.solver import KINDS


def descend(run, *, rate: float = 0.1):
    x = run.start
    while run.iterate(x):
        x = np.clip(x - rate * run.gradient(x), run.lower, run.upper)


def check(function, timeout=120, **declared):
    return nlp.check(nlp.solver("trial", **declared)(function), timeout=timeout)


def failures(function, **declared):
    return {found.name: found.detail for found in check(function, **declared).failures}


@pytest.mark.parametrize("kinds", [(), ("bounds",), ("linear",), ("nonlinear",), KINDS])
def test_the_cases_have_the_stated_solution_in_both_forms(kinds):
    case = Case(kinds)
    formulas, callables = case.as_formulas(), case.as_callables()
    assert formulas.constraint_kinds == callables.constraint_kinds == set(kinds)
    assert formulas.objective(START) == pytest.approx(callables.objective(START), rel=1e-13)
    assert formulas.gradient(START) == pytest.approx(callables.gradient(START), rel=1e-12)
    for problem in (formulas, callables):
        limits = problem.constraint_lower, problem.constraint_upper
        rows = optimize.NonlinearConstraint(problem.constraints, *limits, problem.constraint_jacobian)
        with pytest.warns(optimize.OptimizeWarning) if len(limits[0]) else contextlib.nullcontext():
            found = optimize.minimize(
                problem.objective,
                START,
                method="SLSQP",
                bounds=optimize.Bounds(problem.lower, problem.upper),
                constraints=[rows] if len(limits[0]) else [],
                tol=1e-13,
            )
        assert found.x == pytest.approx(SOLUTION, abs=1e-5)


@pytest.mark.parametrize("solver", [solver.name for solver in nlp_solvers.nlp_solvers()])
def test_every_built_in_passes(solver):
    report = nlp.check(solver, timeout=120)
    assert {found.status for found in report.checks} == {"passed"}, report


def test_fixed_step_descent_passes_and_is_not_left_registered():
    report = check(descend, handles={"bounds"})
    assert report
    assert {found.status for found in report.checks} == {"passed"}
    assert "trial" not in [solver.name for solver in nlp.solvers()]


def test_options_reach_the_solver():
    report = nlp.check(nlp.solver("trial")(descend), rate=5.0, timeout=120)
    assert not report
    assert report.failures[0].name == "solves-unconstrained"


def test_a_false_claim_fails():
    found = failures(lambda run: run.finish(run.start, converged=True))
    assert "does not pass the optimality check" in found["solves-unconstrained"]


def test_each_kind_that_is_claimed_but_ignored_fails():
    def heedless(run):
        x = run.start
        while run.iterate(x) and run.iterations < 300:
            x = x - 0.1 * run.gradient(x)

    names = {"solves-bounds", "solves-linear", "solves-nonlinear", "solves-combined", "stays-within-bounds"}
    assert set(failures(heedless, handles=KINDS)) == names


def test_a_trial_outside_the_bounds_fails_even_if_the_iterates_are_within():
    def peeking(run):
        run.objective(np.nextafter(run.start, -np.inf))
        descend(run)

    found = failures(peeking, handles={"bounds"})
    assert list(found) == ["stays-within-bounds"]
    assert "it evaluated x[2] = -1.0000000000000002, outside [-1, inf]" in found["stays-within-bounds"]


def test_carrying_on_after_the_stop_fails():
    def deaf(run):
        x = run.start
        for _ in range(200):
            run.iterate(x)
            x = x - 0.1 * run.gradient(x)

    assert set(failures(deaf)) == {"obeys-max-iterations", "obeys-callback"}


@pytest.mark.parametrize("heeds_limit", [True, False])
def test_a_wrapper_that_only_finishes_must_pass_the_limit_on(heeds_limit):
    def wrapper(run):
        options = {"gtol": 1e-9, "maxiter": run.max_iterations if heeds_limit else 100}
        found = optimize.minimize(run.objective, run.start, jac=run.gradient, options=options)
        run.finish(found.x if np.isfinite(found.fun) else run.start, converged=found.success)

    statuses = {found.name: found.status for found in check(wrapper).checks if found.status != "passed"}
    assert statuses == {"obeys-callback": "skipped"} | ({} if heeds_limit else {"obeys-max-iterations": "failed"})


def test_turning_the_stop_into_an_error_fails():
    def wrapping(run):
        try:
            descend(run)
        except BaseException as error:
            raise RuntimeError("the library failed") from error

    found = failures(wrapping)
    assert set(found) == {"obeys-max-evaluations", "obeys-max-seconds"}
    assert "RuntimeError: the library failed" in found["obeys-max-seconds"]
    assert "test_check.py, line" in found["obeys-max-seconds"]


def test_raising_on_nan_fails():
    def brittle(run):
        x = run.start
        while run.iterate(x):
            x = x - 0.1 * np.asarray_chkfinite(run.gradient(x))

    assert list(failures(brittle)) == ["survives-nan"]


def test_ending_where_the_objective_is_nan_fails():
    def careless(run):
        x = run.start
        while run.iterate(x):
            x = x - 0.1 * run.gradient(x)
            if np.isnan(run.objective(x)):
                return run.finish(x, converged=False)

    found = failures(careless)
    assert list(found) == ["survives-nan"]
    assert "ended where the objective is NaN" in found["survives-nan"]


def test_state_kept_between_solves_fails():
    solves = itertools.count()
    assert list(failures(lambda run: descend(run, rate=0.1 + 1e-12 * next(solves)))) == ["repeats-exactly"]


@pytest.mark.parametrize(
    ("crash", "cause"), [(lambda: ctypes.string_at(0), "Segmentation fault"), (lambda: os._exit(0), "exit code 0")]
)
def test_a_crash_fails_its_check_and_the_others_still_run(crash, cause):
    def crashing(run):
        if run.max_iterations == 2:
            faulthandler.disable()
            crash()
        descend(run)

    report = check(crashing)
    assert [found.name for found in report.checks if found.status != "passed"] == ["obeys-max-iterations"]
    assert cause in report.failures[0].detail or "ASAN_OPTIONS" in os.environ


def test_a_hang_inside_c_fails_and_leaves_no_process(tmp_path):
    def hanging(run):
        (tmp_path / "pid").write_text(str(os.getpid()))
        ctypes.PyDLL(None).sleep(1000)

    report = check(hanging, timeout=2)
    assert "still running after 2 s" in report.checks[0].detail
    assert [found.status for found in report.checks] == ["failed"] + ["skipped"] * 6
    with pytest.raises(ProcessLookupError):
        os.kill(int((tmp_path / "pid").read_text()), 0)


@pytest.mark.parametrize(
    ("solver", "settings", "message"),
    [
        ("levmarr", {}, "Did you mean 'levmar'"),
        ("mdls[dampin=1]", {}, "no option 'dampin'"),
        (descend, {}, "decorated with @nlp.solver"),
        ("levmar", {"timeout": float("nan")}, "timeout"),
    ],
)
def test_bad_input_is_an_error_and_not_a_failed_check(solver, settings, message):
    with pytest.raises(nlp.PluginError, match=message):
        nlp.check(solver, **settings)


def test_the_command(tmp_path):
    plugin = tmp_path / "noisy.py"
    plugin.write_text(
        "import nlp_framework as nlp\nprint('loading')\n"
        "@nlp.solver('noisy')\ndef noisy(run):\n    print('solving')\n    run.finish(run.start)\n"
    )

    def command(*arguments):
        return subprocess.run(
            [sys.executable, "-m", "nlp_framework", "check", *arguments], capture_output=True, text=True
        )

    failed = command("noisy", "--plugin", str(plugin), "--json")
    report = json.loads(failed.stdout)
    assert (failed.returncode, report["solver"], report["passed"]) == (1, "noisy", False)
    assert report["checks"][0]["status"] == "failed"
    assert failed.stderr.count("loading") == 1
    assert "solving" in failed.stderr
    passed = command("levmar")
    assert (passed.returncode, passed.stdout.splitlines()[-1]) == (0, "'levmar' passes.")
    unknown = command("nothing-of-the-kind")
    assert (unknown.returncode, unknown.stdout) == (2, "")
    assert "Traceback" not in unknown.stderr

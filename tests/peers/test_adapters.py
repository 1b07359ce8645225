"""The adapters, against direct calls of the libraries and against problems with known solutions."""

import gc
import math
import os
import signal
import subprocess
import sys
import warnings
import weakref
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
from nlp_peers.bridge import Bridge
from nlp_peers.guard import Guard
from scipy import optimize

import nlp_framework as nlp
from nlp_framework.core.python_run import open_run


def needing(library, *values):
    return pytest.param(*values, marks=pytest.mark.skipif(not find_spec(library), reason=f"{library} is not installed"))


LEAST_SQUARES = ["scipy-lm", "scipy-trf", "scipy-dogbox"]
EXTRAS = [
    needing("nlopt", "nlopt-slsqp"),
    needing("casadi", "ipopt"),
    needing("casadi", "ipopt[hessian=limited-memory]"),
]
CONSTRAINED = ["scipy-trust-constr", "scipy-slsqp", *EXTRAS]
BOUNDED = ["scipy-trf", "scipy-dogbox", "scipy-l-bfgs-b", *CONSTRAINED]
PEERS = ["scipy-lm", "scipy-bfgs", "scipy-cg", "scipy-trust-exact", *BOUNDED]
NIST = Path(__file__).parents[3] / "shared" / "nist"
START = np.array([-1.2, 1.0])


def residuals(x):
    return np.array([10 * (x[1] - x[0] ** 2), 1 - x[0]])


def jacobian(x):
    return np.array([[-20 * x[0], 10], [-1, 0]])


def rosenbrock(function=residuals, derivative=jacobian):
    return nlp.Problem.from_functions(START, residuals=function, jacobian=derivative, hessian=optimize.rosen_hess)


def logged(function, points):
    def call(x):
        points.add(x.tobytes())
        return function(x)

    return call


def test_listing_the_peers_imports_none_of_their_libraries():
    code = "import sys, nlp_peers; nlp_peers.nlp_solvers(); print({'scipy', 'nlopt', 'casadi'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.mark.parametrize(("solver", "library"), [("nlopt-slsqp", "nlopt"), ("ipopt", "casadi")])
def test_a_missing_library_names_the_extra(solver, library, monkeypatch):
    monkeypatch.setitem(sys.modules, library, None)
    with pytest.raises(nlp.PluginError, match=r"pip install 'nlp-framework\[peers\]'"):
        nlp.solve(rosenbrock(), solver)


@pytest.mark.parametrize("solver", PEERS)
def test_conforms_and_prints_nothing(solver, capfd):
    nlp.solve(rosenbrock(), solver, max_iterations=1)  # imports the library once, not in each child
    report = nlp.check(solver, timeout=120)
    assert {check.status for check in report.checks} == {"passed"}, report
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("solver", "method", "options"),
    [
        ("scipy-bfgs", "BFGS", {"gtol": 1e-10}),
        ("scipy-cg", "CG", {"gtol": 1e-10}),
        ("scipy-l-bfgs-b", "L-BFGS-B", {"ftol": 1e-15, "gtol": 1e-10}),
        ("scipy-trust-exact", "trust-exact", {"gtol": 1e-10, "max_trust_radius": 1e10}),
        ("scipy-slsqp", "SLSQP", {"ftol": 1e-12}),
    ],
)
def test_minimize_costs_what_a_direct_call_does(solver, method, options):
    values, gradients = set(), set()
    direct = optimize.minimize(
        logged(optimize.rosen, values),
        START,
        jac=logged(optimize.rosen_der, gradients),
        hess=optimize.rosen_hess if method == "trust-exact" else None,
        method=method,
        options=options,
    )
    problem = nlp.Problem.from_functions(
        START, objective=optimize.rosen, gradient=optimize.rosen_der, hessian=optimize.rosen_hess
    )
    result = nlp.solve(problem, solver)
    assert result.x.tolist() == direct.x.tolist()
    assert result.evaluations.function in (len(values), direct.nfev)  # CG comes back to a point, and pays again
    assert result.evaluations.gradient == len(gradients)
    # trust-exact counts rejected steps too, and SLSQP a last subproblem that takes no step.
    assert result.iterations == (len(gradients) - 1 if method == "trust-exact" else direct.nit) or (
        method == "SLSQP" and result.iterations == direct.nit - 1
    )
    assert result.stop == ("finished" if direct.success else "gave_up")


@pytest.mark.parametrize("method", ["lm", "trf", "dogbox"])
def test_least_squares_costs_what_a_direct_call_does(method):
    values, jacobians = set(), set()
    settings = {"ftol": 1e-12, "xtol": 1e-12, "gtol": 1e-12, "x_scale": "jac" if method == "lm" else 1}
    direct = optimize.least_squares(
        logged(residuals, values), START, logged(jacobian, jacobians), method=method, **settings
    )
    result = nlp.solve(rosenbrock(), f"scipy-{method}")
    assert result.x.tolist() == direct.x.tolist()
    assert result.evaluations[:2] == (len(values), len(jacobians))
    assert result.iterations == len(jacobians) - 1


def test_nlopt_costs_what_a_direct_call_does_and_records_no_rejected_trial():
    nlopt = pytest.importorskip("nlopt")
    values = set()

    def objective(x, gradient):
        if gradient.size:
            gradient[:] = optimize.rosen_der(x)
        return logged(optimize.rosen, values)(x)

    direct = nlopt.opt(nlopt.LD_SLSQP, 2)
    direct.set_min_objective(objective)
    direct.set_xtol_rel(1e-10)
    direct.set_ftol_rel(1e-14)
    x = direct.optimize(START)
    problem = nlp.Problem.from_functions(START, objective=optimize.rosen, gradient=optimize.rosen_der)
    result = nlp.solve(problem, "nlopt-slsqp")
    assert result.x.tolist() == x.tolist()
    assert result.evaluations.function == len(values)
    objectives = [row["objective"] for row in result.history]
    assert len(objectives) > 20
    assert objectives == sorted(objectives, reverse=True)


def test_ipopt_takes_the_steps_that_it_takes_on_casadis_own_derivatives():
    casadi = pytest.importorskip("casadi")
    x = casadi.SX.sym("x", 4)
    problem = {
        "x": x,
        "f": x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2],
        "g": casadi.vertcat(x[0] * x[1] * x[2] * x[3], casadi.sumsqr(x)),
    }
    settings = {"tol": 1e-10, "constr_viol_tol": 1e-10, "bound_relax_factor": 0, "print_level": 0, "sb": "yes"}
    direct = casadi.nlpsol("direct", "ipopt", problem, {"ipopt": settings, "print_time": False})
    direct(x0=[1, 5, 5, 1], lbx=1, ubx=5, lbg=[25, 40], ubg=[math.inf, 40])
    result = nlp.solve("hs/71", "ipopt")
    assert [row["objective"] for row in result.history] == pytest.approx(direct.stats()["iterations"]["obj"], rel=1e-9)


def test_ipopt_ignores_an_options_file(tmp_path, monkeypatch, capfd):
    pytest.importorskip("casadi")
    (tmp_path / "ipopt.opt").write_text("max_iter 1\nprint_level 5\n")
    monkeypatch.chdir(tmp_path)
    assert nlp.solve("hs/71", "ipopt").success
    assert capfd.readouterr() == ("", "")


def test_the_hessian_has_the_libraries_sign_and_leaves_out_fixed_parameters():
    parameters = {"a": 2, "b": {"start": 5, "fixed": True}, "c": 3}
    problem = nlp.Problem.from_dict({"parameters": parameters, "minimize": "a^3 * b", "constraints": ["a * c^2 <= 9"]})
    hessian = Bridge(open_run(problem)).hessian(np.array([2.0, 3.0]), np.array([7.0]), 0.5)
    assert hessian == pytest.approx(0.5 * np.array([[60, 0], [0, 0]]) + 7 * np.array([[0, 6], [6, 4]]))


@pytest.mark.parametrize("solver", CONSTRAINED)
@pytest.mark.parametrize(("sense", "expected"), [("maximize", 2), ("minimize", 1)])
def test_each_side_of_a_range_holds(solver, sense, expected):
    problem = {
        "parameters": {"a": {"start": 1, "lower": 0}, "b": {"start": 1.25, "lower": 0}},
        sense: "a + 2 * b",
        "constraints": ["2 <= a^2 + b^2 <= 8", "a == b"],
    }
    result = nlp.solve(nlp.Problem.from_dict(problem), solver)
    assert result.success, result.message
    assert result.x == pytest.approx([expected, expected], abs=1e-8)


@pytest.mark.parametrize("solver", CONSTRAINED)
def test_an_infeasible_problem_is_not_claimed(solver, capfd):
    problem = {"parameters": {"a": 1, "b": 2}, "minimize": "a + b", "constraints": ["a^2 + b^2 <= 1", "a * b >= 3"]}
    result = nlp.solve(nlp.Problem.from_dict(problem), solver, max_iterations=30)
    assert not result.success
    assert result.stop != "finished"
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("solver", CONSTRAINED)
def test_more_equalities_than_parameters_end_quietly(solver, capfd):
    constraints = ["a^2 + b^2 == 2", "a * b == 1", "a^3 == b"]
    problem = nlp.Problem.from_dict({"parameters": {"a": 2, "b": 3}, "minimize": "a + b", "constraints": constraints})
    try:
        result = nlp.solve(problem, solver, max_iterations=30)
    except nlp.UnsupportedProblem as error:
        assert "more equalities than free parameters" in str(error)
    else:
        assert not result.success or result.x == pytest.approx([1, 1])
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("solver", BOUNDED)
@pytest.mark.parametrize("fixed", ["a", "ab"])
def test_fixed_parameters_stay(solver, fixed):
    parameters = {name: {"start": 2, "fixed": name in fixed} for name in "ab"}
    result = nlp.solve(nlp.Problem.from_dict({"parameters": parameters, "residuals": ["a - 1", "b - 3 * a"]}), solver)
    assert result.success, result.message
    assert result.x == pytest.approx([2, 2 if "b" in fixed else 6])


def test_lm_refuses_fewer_residuals_than_parameters():
    with pytest.raises(nlp.UnsupportedProblem, match="1 for 2"):
        nlp.solve(nlp.Problem.from_dict({"parameters": {"a": 1, "b": 1}, "residuals": ["a + b"]}), "scipy-lm")


@pytest.mark.parametrize("solver", PEERS)
def test_an_undefined_start_is_an_error_of_the_problem(solver, capfd):
    with pytest.raises(nlp.ProblemError, match="start"):
        nlp.solve(nlp.Problem.from_dict({"parameters": {"a": -1}, "residuals": ["log(a)"]}), solver)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("solver", PEERS)
@pytest.mark.parametrize("kind", [RuntimeError, np.linalg.LinAlgError, StopIteration, KeyboardInterrupt])
@pytest.mark.parametrize("role", ["function", "derivative"])
def test_the_problems_exception_arrives_intact(solver, kind, role, capfd):
    error, calls = kind("mine"), []

    def failing(x):
        calls.append(x)
        if len(calls) >= 4:
            raise error
        return residuals(x) if role == "function" else jacobian(x)

    with pytest.raises(kind) as caught:
        nlp.solve(rosenbrock(**{role: failing}), solver)
    assert caught.value is error
    assert len(calls) == 4
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("solver", PEERS)
def test_the_problems_warning_is_not_hidden(solver):
    def warning(x):
        if (x != START).any():
            warnings.warn("mine", RuntimeWarning, stacklevel=1)
        return residuals(x)

    with pytest.warns(RuntimeWarning, match="mine"):
        nlp.solve(rosenbrock(warning), solver, max_evaluations=3)


@pytest.mark.parametrize("solver", EXTRAS[:2])
@pytest.mark.parametrize("limit", [3, 1000])
def test_the_library_does_not_keep_the_problem_alive(solver, limit):
    problem = rosenbrock()
    reference = weakref.ref(problem)
    nlp.solve(problem, solver, max_evaluations=limit)
    del problem
    gc.collect()
    assert reference() is None


def test_ctrl_c_inside_a_library_is_raised_once_the_library_returns():
    before, steps = signal.getsignal(signal.SIGINT), []
    signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt), Guard() as guard:
            os.kill(os.getpid(), signal.SIGINT)
            steps.append("the library carries on")
            guard.call(steps.append, "but nothing more is evaluated")
        assert steps == ["the library carries on"]
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, before)


@pytest.mark.skipif(not NIST.is_dir(), reason="NIST's files are not at hand")
@pytest.mark.parametrize("solver", LEAST_SQUARES)
@pytest.mark.parametrize("name", ["Misra1a", "Chwirut2", "Gauss1", "DanWood"])
def test_easy_nist_sets_reach_six_digits(solver, name):
    problem = nlp.load(NIST / f"{name}.dat")
    result = nlp.solve(problem, solver)
    assert result.success
    assert result.parameters == pytest.approx(problem.reference.parameters, rel=1e-6)

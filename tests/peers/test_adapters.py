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
    needing("unopy", "uno"),
    needing("casadi", "ipopt[hessian=limited-memory]"),
    needing("unopy", "uno[preset=filtersqp]"),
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
    libraries = {"scipy", "nlopt", "casadi", "unopy", "dfols"}
    code = f"import sys, nlp_peers; nlp_peers.nlp_solvers(); print({libraries} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.mark.parametrize(
    ("solver", "library"), [("nlopt-slsqp", "nlopt"), ("ipopt", "casadi"), ("uno", "unopy"), ("dfo-ls", "dfols")]
)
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


def hs71(calls):
    """With an inequality and an equality, from one function. Each call adds its name and its point to `calls`."""

    def watched(name, function):
        return lambda x: calls.append((name, x.tobytes())) or function(x)

    objective = watched("objective", lambda x: x[0] * x[3] * x[:3].sum() + x[2])
    gradient = watched(
        "gradient",
        lambda x: np.array([x[3] * (x[0] + x[:3].sum()), x[0] * x[3], x[0] * x[3] + 1, x[0] * x[:3].sum()]),
    )
    values = watched("constraints", lambda x: np.array([x.prod(), x @ x]))
    rows = watched("jacobian", lambda x: np.array([x.prod() / x, 2 * x]))
    return objective, gradient, optimize.NonlinearConstraint(values, [25, 40], [math.inf, 40], rows)


@pytest.mark.parametrize("solver", [*CONSTRAINED[:2], *EXTRAS[:3]])
def test_with_noise_a_point_is_paid_for_once(solver):
    def costs(is_random):
        objective, gradient, constraint = hs71([])
        problem = nlp.Problem.from_functions(
            [1, 5, 5, 1], objective=objective, gradient=gradient, bounds=optimize.Bounds(1, 5), constraints=[constraint]
        )
        problem._is_random = is_random
        result = nlp.solve(problem, solver, max_iterations=4)
        assert result.iterations == 4
        return np.array(result.evaluations[:2])

    # SciPy's SLSQP learns the number of constraints from a call of its own at the start.
    assert (costs(True) - costs(False)).tolist() == [solver == "scipy-slsqp", 0]


def test_uno_costs_what_a_direct_call_does():
    unopy = pytest.importorskip("unopy")
    values, gradients = set(), set()

    def gradient(x, out):
        out[:] = logged(optimize.rosen_der, gradients)(x)

    def hessian(x, weight, multipliers, out):
        out[:] = weight * optimize.rosen_hess(x)[np.tril_indices(2)]

    model = unopy.Model("NLP", 2, 0)
    model.set_objective(unopy.MINIMIZE, logged(optimize.rosen, values), gradient)
    model.set_lagrangian_hessian(3, "L", [0, 1, 1], [0, 0, 1], hessian)
    model.set_initial_primal_iterate(START)
    solver = unopy.UnoSolver()
    solver.set_preset("filtersqp")
    for name, value in {"logger": "SILENT", "primal_tolerance": 1e-8, "dual_tolerance": 1e-8}.items():
        solver.set_option(name, value)
    direct = solver.optimize(model)
    problem = nlp.Problem.from_functions(
        START, objective=optimize.rosen, gradient=optimize.rosen_der, hessian=optimize.rosen_hess
    )
    result = nlp.solve(problem, "uno[preset=filtersqp, primal_tolerance=1e-8, dual_tolerance=1e-8]")
    assert result.x.tolist() == list(direct.primal_solution)
    assert result.evaluations[:2] == (len(values), len(gradients))
    assert result.iterations == direct.number_iterations > 10


INTERIOR = [
    needing("casadi", "ipopt", {}),
    needing("unopy", "uno", {"preset": "ipopt", "primal_tolerance": 1e-8, "dual_tolerance": 1e-8}),
]


@pytest.mark.parametrize(("solver", "options"), INTERIOR)
@pytest.mark.parametrize("keep_feasible", [True, False])
def test_an_interior_method_is_not_scaled_at_the_clipped_start(solver, options, keep_feasible):
    result = nlp.solve("hs/109", solver, max_iterations=30, keep_feasible=keep_feasible, **options)
    assert result.stop == "finished"
    assert result.objective == pytest.approx(5362.06918111)


@pytest.mark.parametrize(("solver", "options"), INTERIOR)
@pytest.mark.parametrize("keep_feasible", [True, False])
def test_only_derivatives_at_the_start_are_taken_outside_the_bounds_and_only_if_allowed(solver, options, keep_feasible):
    calls, start = [], np.array([0.5, 6, 5, 1])
    objective, gradient, constraint = hs71(calls)
    problem = nlp.Problem.from_functions(
        start, objective=objective, gradient=gradient, bounds=optimize.Bounds(1, 5), constraints=[constraint]
    )
    assert nlp.solve(problem, solver, keep_feasible=keep_feasible, **options).objective == pytest.approx(17.0140173)
    outside = {(name, x) for name, x in calls if np.abs(np.frombuffer(x) - 3).max() > 2}
    assert outside == (set() if keep_feasible else {("gradient", start.tobytes()), ("jacobian", start.tobytes())})


def test_nlopt_keeps_its_best_point_after_a_round_off_stop(monkeypatch):
    nlopt = pytest.importorskip("nlopt")

    class Failing(nlopt.opt):
        def set_min_objective(self, function):
            self.function = function

        def optimize(self, start):
            for x in (start, [0.9, 0.8], [3.0, 3.0]):
                self.function(np.array(x), np.empty(2))
            raise nlopt.RoundoffLimited

    monkeypatch.setattr(nlopt, "opt", Failing)
    result = nlp.solve(rosenbrock(), "nlopt-slsqp")
    assert (result.x.tolist(), result.stop, result.evaluations.function) == ([0.9, 0.8], "gave_up", 3)


@pytest.mark.parametrize(
    ("points", "kept"),
    [
        ([5, 2, 3], 2),  # the last is higher
        ([5, 2, 0.5], 2),  # the last is lower, but not feasible
        ([5, 2, 1 - 1e-7], 1 - 1e-7),  # the last is all but feasible
        ([5, 1 - 1e-9, 1], 1),  # the lowest is so only by its violation
        ([0.2, 0.7, 0.5], 0.5),  # none is feasible
    ],
)
def test_a_library_that_fails_ends_at_its_best_point(points, kept):
    @nlp.solver("failing", handles={"nonlinear"})
    def failing(run):
        bridge = Bridge(run)
        for x in np.array(points, dtype=float)[:, None]:
            bridge.objective(x), bridge.constraints(x), bridge.record(x)
        bridge.give_up()

    problem = nlp.Problem.from_dict({"parameters": {"a": points[0]}, "minimize": "a", "constraints": ["a^3 >= 1"]})
    result = nlp.solve(problem, failing)
    assert (result.x.tolist(), result.evaluations.function) == ([kept], 3)


@pytest.mark.parametrize("solver", [*CONSTRAINED, "scipy-cobyqa"])
def test_a_fixed_parameter_counts_in_a_linear_constraint(solver):
    if solver == "scipy-cobyqa":
        pytest.importorskip("scipy", "1.14")
    parameters = {"a": 0, "b": {"start": 2, "fixed": True}, "c": 0}
    problem = {"parameters": parameters, "minimize": "a^2 + c^2", "constraints": ["a + 3 * b + c >= 10"]}
    assert nlp.solve(nlp.Problem.from_dict(problem), solver).x == pytest.approx([2, 2, 2], abs=1e-5)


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


@pytest.mark.parametrize("solver", EXTRAS[:3])
@pytest.mark.parametrize("limit", [3, 1000])
def test_the_library_does_not_keep_the_problem_alive(solver, limit):
    problem = rosenbrock()
    reference = weakref.ref(problem)
    nlp.solve(problem, solver, max_evaluations=limit)
    del problem
    gc.collect()
    assert reference() is None


@pytest.mark.parametrize("solver", [*EXTRAS, "scipy-nelder-mead", needing("dfols", "dfo-ls")])
def test_ctrl_c_interrupts_the_problems_function(solver):
    calls = []

    def interrupted(x):
        calls.append("begun")
        if len(calls) == 7:
            signal.raise_signal(signal.SIGINT)
        calls.append("done")
        return residuals(x)

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            nlp.solve(rosenbrock(interrupted), solver)
        assert len(calls) == 7
        with pytest.raises(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)
    finally:
        signal.signal(signal.SIGINT, before)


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


def test_ctrl_c_is_not_lost_while_a_library_unwinds_from_a_limit():
    def stop():
        raise nlp.RunStopped

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt), Guard() as guard:
            guard.call(stop)
            signal.raise_signal(signal.SIGINT)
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

"""The `cutest:` source, against formulas and against optiprofiler's own evaluation of the same problems."""

import importlib.util
import pickle
import subprocess
import sys

import numpy as np
import pytest
from nlp_peers.cutest import CutestSource
from numpy.testing import assert_allclose, assert_array_equal

import nlp_framework as nlp
from nlp_framework.core.python_run import open_run

needs_extra = pytest.mark.skipif(importlib.util.find_spec("optiprofiler") is None, reason="needs the 'cutest' extra")


def load(name, **constants):
    return CutestSource().load(f"cutest:{name}", constants)


def parts(monkeypatch, name):
    """What the source hands to the framework for a problem."""
    with monkeypatch.context() as patch:
        patch.setattr(nlp.Problem, "from_functions", lambda start, **keywords: keywords)
        return load(name)


def test_other_specs_are_left_to_other_sources():
    assert CutestSource().names() == []
    assert CutestSource().load("hs/71", {}) is None
    assert CutestSource().load("HS71", {}) is None


def test_a_missing_package_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "optiprofiler", None)
    with pytest.raises(nlp.PluginError, match=r"pip install 'nlp-framework\[cutest\]'"):
        load("HS71")


@needs_extra
@pytest.mark.parametrize("spec", ["cutest:HS71", "cutest:hs71"])
def test_hs71_is_its_formulas(spec):
    problem, x = nlp.load(spec), np.array([1.0, 2, 3, 4])
    assert problem.name == "cutest:HS71"
    assert_array_equal([problem.start, problem.lower, problem.upper], [[1, 5, 5, 1], [1] * 4, [5] * 4])
    assert problem.objective(x) == 27
    assert_array_equal(problem.gradient(x), [28, 4, 5, 6])
    assert_array_equal(problem.hessian(x), [[8, 4, 4, 7], [4, 0, 0, 1], [4, 0, 0, 1], [7, 1, 1, 0]])
    assert_array_equal(problem.constraints(x), [30 - 40, 24 - 25])
    assert_array_equal(problem.constraint_jacobian(x), [[2, 4, 6, 8], [24, 12, 8, 6]])
    assert_array_equal([problem.constraint_lower, problem.constraint_upper], [[0, 0], [0, np.inf]])


# Between them: scaled groups, group functions, internal variables, shared elements, a quadratic term, no objective.
@needs_extra
@pytest.mark.parametrize("name", ["ROSENBR", "HS6", "HS54", "HS100", "HS104", "HS114", "HS118", "DIAGPQB", "BOOTH"])
def test_functions_agree_with_optiprofiler(name):
    from optiprofiler.problem_libs.s2mpj import s2mpj_load

    problem, oracle = load(name), s2mpj_load(name)
    assert_array_equal([problem.start, problem.lower, problem.upper], [oracle.x0, oracle.xl, oracle.xu])
    x = oracle.x0 * np.random.default_rng(1).uniform(0.9, 1.1, oracle.n) + 0.01
    assert_allclose(problem.objective(x), oracle.fun(x), rtol=1e-12)
    assert_allclose(problem.gradient(x), oracle.grad(x), rtol=1e-11)
    assert_allclose(problem.hessian(x), oracle.hess(x), rtol=1e-11)
    values = problem.constraints(x)
    ours = np.r_[problem.constraint_lower - values, values - problem.constraint_upper]
    equalities = np.r_[oracle.aeq @ x - oracle.beq, oracle.ceq(x)]
    theirs = np.r_[oracle.aub @ x - oracle.bub, oracle.cub(x), equalities, -equalities]
    assert_allclose(np.sort(ours[np.isfinite(ours)]), np.sort(theirs), rtol=1e-11, atol=1e-11)


@needs_extra
@pytest.mark.parametrize("name", ["HS6", "HS104", "HS114", "ALSOTAME", "VANDERM1"])
def test_constraint_derivatives_agree_with_differences(monkeypatch, name):
    rows, rng = parts(monkeypatch, name)["constraints"][-1], np.random.default_rng(2)
    start = load(name).start
    x = start + rng.uniform(0.2, 0.4, len(start))
    weights, step = rng.normal(size=len(rows.lb)), 1e-6 * x * rng.normal(size=len(x))
    assert_allclose(rows.jac(x) @ step, (rows.fun(x + step) - rows.fun(x - step)) / 2, rtol=1e-6)
    change = weights @ (rows.jac(x + step) - rows.jac(x - step)) / 2
    assert_allclose(rows.hess(x, weights) @ step, change, rtol=1e-6, atol=1e-8 * np.abs(change).max())


@needs_extra
def test_a_range_is_one_row():
    problem = load("HS83")
    assert_array_equal(problem.constraint_upper - problem.constraint_lower, [92, 20, 5])


@needs_extra
def test_linear_rows_are_declared_linear(monkeypatch):
    (rows,) = parts(monkeypatch, "HS21")["constraints"]
    assert_array_equal(rows.A, [[10, -1]])
    assert_array_equal([rows.lb, rows.ub], [[10], [np.inf]])


@needs_extra
def test_a_function_of_a_linear_argument_is_not_taken_for_linear():
    # S2MPJ lists this constraint, sin(y - x - 1) = 0, among the linear ones.
    assert_allclose(load("ALSOTAME").constraints(np.array([0.25, 0.5])), [np.sin(-0.75)], rtol=1e-15)


@needs_extra
@pytest.mark.filterwarnings("error")
def test_undefined_points_give_nan_in_silence(capfd):
    logarithms, powers = load("HS112"), load("HS104")
    assert np.isnan(logarithms.objective(-logarithms.start))
    assert np.isnan(logarithms.gradient(-logarithms.start)).all()
    assert np.isnan(powers.hessian(-powers.start)).any()
    assert np.isnan(powers.constraints(-powers.start)).any()
    assert np.isnan(powers.constraint_jacobian(-powers.start)).any()
    assert capfd.readouterr() == ("", "")


@needs_extra
def test_an_element_that_raises_gives_nan(monkeypatch):
    functions, x = parts(monkeypatch, "HS68"), np.array([0.0, 1, 1, 1])  # a Python float divides by x[0]
    assert np.isnan(functions["objective"](x))
    assert np.isnan(functions["gradient"](x)[0])
    assert np.isnan(functions["hessian"](x)[0, 0])


@needs_extra
def test_constants_set_the_size():
    assert len(nlp.load("cutest:ARWHEAD").start) == 10
    problem = nlp.load("cutest:ARWHEAD", n=25)
    assert len(problem.start) == 25
    assert problem.objective(problem.start) == 3 * 24


@needs_extra
def test_a_later_constant_leaves_the_earlier_ones_at_their_defaults():
    from optiprofiler.problem_libs.s2mpj import s2mpj_load

    problem, oracle = load("TRAINF", N=5), s2mpj_load("TRAINF", 1.5, 2, 5)
    assert_array_equal([problem.start, problem.lower, problem.upper], [oracle.x0, oracle.xl, oracle.xu])


@needs_extra
@pytest.mark.parametrize(
    ("name", "constants", "message"),
    [
        ("ROSENBRK", {}, "Did you mean 'ROSENBR'"),
        ("", {}, "no problem of this name"),
        ("../s2mpjlib", {}, "no problem of this name"),
        ("HS71", {"n": 3}, r"no constant 'n' \(it takes none\)"),
        ("TRAINF", {"lenght": 3}, "Did you mean 'LENGTH'"),
        ("ARWHEAD", {"n": 2.5}, "whole number"),
        ("ARWHEAD", {"n": 10**9}, "at most 4,000,000"),
        ("ARWHEAD", {"n": "ten"}, "finite number"),
        ("ARWHEAD", {"n": float("nan")}, "finite number"),
        ("ARWHEAD", {"n": 0}, "cannot build this problem with these constants"),
    ],
)
def test_bad_requests_are_explained(name, constants, message):
    with pytest.raises(nlp.ProblemError, match=message):
        load(name, **constants)


@needs_extra
def test_a_problem_survives_pickling():
    problem = load("VANDERM1", n=4)
    copy, x = pickle.loads(pickle.dumps(problem)), np.array([0.3, 0.1, 0.4, 0.2])
    assert_array_equal(copy.constraints(x), problem.constraints(x))
    assert_array_equal(copy.constraint_jacobian(x), problem.constraint_jacobian(x))
    assert copy.objective(x) == problem.objective(x)


@needs_extra
def test_loading_does_not_import_optiprofiler():
    code = "import sys, nlp_framework as nlp; nlp.load('cutest:HS71'); print('optiprofiler' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == "False\n"


@needs_extra
def test_auto_does_not_call_a_problem_infeasible_from_a_feasible_point():
    result = nlp.solve(load("HIMMELBJ"))
    assert result.violation < 1e-6 and result.status != "infeasible"


@needs_extra
def test_a_diverging_stage_does_not_loosen_feasibility_for_the_next():
    result = nlp.solve(load("HS99EXP"), max_evaluations=5000)
    assert result.violation < 1e-6 * abs(result.x).max()
    assert result.objective == pytest.approx(-1.26000625e12, rel=1e-3)  # Ipopt's minimum


@needs_extra
@pytest.mark.parametrize(("name", "size"), [("LUKVLE1", 150), ("BROYDN3DLS", 150), ("CVXQP1", 200), ("DTOC5", 80)])
def test_a_large_problem_is_sparse_and_has_the_same_derivatives(monkeypatch, name, size):
    problem = load(name, n=size)
    assert problem.shape.sparse_jacobian and problem.shape.sparse_hessian
    x = np.random.default_rng(0).uniform(0.5, 1, problem.n)
    weights = np.arange(len(problem.constraint_names))
    run = open_run(problem, "sparse")
    found = run.constraint_jacobian(x), run.hessian(x, weights)
    monkeypatch.setattr("nlp_peers.cutest_groups.is_sparse", lambda *_: False)
    run = open_run(load(name, n=size))
    assert_allclose(found[0].toarray(), run.constraint_jacobian(x), atol=1e-10)
    assert_allclose(found[1].toarray(), run.hessian(x, weights), atol=1e-9)

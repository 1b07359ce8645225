"""The two SQP methods: published solutions, options and every way to end."""

import numpy as np
import pytest
from numpy.linalg import norm
from numpy.testing import assert_allclose
from scipy.optimize import NonlinearConstraint
from solver_kit import CONSTRAINED, catalog, column, formulas, load, path

import nlp_framework as nlp

WATCHDOGS = ["sqp-watchdog", "sqp-watchdog[version=1]", "sqp-watchdog[update=ddfp]"]
METHODS = ["sqp", "sqp[hessian=exact]", "sqp[scale=true]", *WATCHDOGS, "auto"]
HEXAGON = [0.060947, 0.597649, 1, 0.597649, 0.060947, 0.343771, 0.5, -0.5, -0.343771]


def nonzero(multipliers):
    return {name: value for name, value in multipliers.items() if abs(value) > 1e-7}


@pytest.mark.parametrize("solver", METHODS)
def test_hs71(solver):
    result = nlp.solve(load("examples/hs71"), solver)
    assert result.success and result.x == pytest.approx([1, 4.74300, 3.82115, 1.37941], abs=5e-6)
    assert nonzero(result.multipliers) == pytest.approx(
        {"x[1]": 1.088, "squares": -0.1615, "product": 0.5523}, rel=3e-4
    )
    assert sorted(result.active) == ["product", "squares", "x[1]"]


def test_hs71_takes_full_steps_and_follows_nag():
    result = nlp.solve(load("examples/hs71"), "sqp")
    assert result.iterations <= 7 and np.all(column(result, "step_size")[1:] == 1)
    assert_allclose(column(result, "violation")[0], 12)
    assert_allclose(column(result, "merit")[3:], 17.01402, atol=5e-4)


@pytest.mark.parametrize("solver", [*METHODS, "sqp[hessian=gauss-newton]"])
def test_hs57(solver):
    result = nlp.solve(load("examples/hs57"), solver)
    assert result.success and result.x == pytest.approx([0.419953, 1.28485], abs=5e-6)
    assert result.objective == pytest.approx(0.01422983, abs=5e-9)
    assert nonzero(result.multipliers) == pytest.approx({"initial_slope": 0.033358}, abs=5e-7)


@pytest.mark.parametrize("solver", METHODS)
def test_hexagon(solver):
    problem = load("examples/hexagon")
    result = nlp.solve(problem, solver)
    assert result.success and result.objective == pytest.approx(1.349963, abs=5e-7)
    weights = np.array([result.multipliers[name] for name in problem.constraint_names])
    bounds = np.array([result.multipliers.get(name, 0) for name in problem.names])
    assert_allclose(problem.gradient(result.x), bounds + weights @ problem.constraint_jacobian(result.x), atol=1e-6)
    assert np.all(weights[len(problem.linear_matrix) :] >= 0)  # a longer diameter gives a larger area
    if solver == "sqp":
        assert result.x == pytest.approx(HEXAGON, abs=1e-6)


@pytest.mark.parametrize("solver", METHODS)
def test_rosen_suzuki(solver):
    result = nlp.solve(load("examples/rosen-suzuki"), solver)
    assert result.success and result.x == pytest.approx([0, 1, 2, -1], abs=1e-6)
    assert result.multipliers == pytest.approx({"first": -1, "second": 0, "third": -2}, abs=1e-5)


@pytest.mark.parametrize("solver", METHODS)
def test_full_steps_near_the_solution_of_the_maratos_example(solver):
    problem = formulas({"x": 1, "y": 0}, "x^2 + y^2 == 1", minimize="2 * (x^2 + y^2 - 1) - x")
    for angle in (0.02, 0.1, 0.5):
        result = nlp.solve(problem, solver, start=[np.cos(angle), np.sin(angle)])
        assert result.success and result.x == pytest.approx([1, 0], abs=1e-7)
        # The watchdog searches in its first iteration, when it knows nothing of the Hessian.
        assert np.all(column(result, "step_size")[2:] == 1) and result.iterations > 2, angle


def test_exact_hessian_converges_quadratically_though_indefinite():
    problem = formulas({"x": 1.3, "y": 0.5}, "x^2 + y^2 == 2", minimize="-3 * x * y - x^2 - y^2")
    result, iterates = path(problem, "sqp[hessian=exact]")
    errors = norm(iterates - 1, axis=1)
    assert result.success and result.evaluations.hessian > 0 and len(errors) > 3
    assert np.all(errors[1:] <= 2 * errors[:-1] ** 2 + 1e-15)


def test_gauss_newton_hessian_needs_residuals_and_saves_iterations():
    fitted, secant = (nlp.solve(load("mgh/osborne-1"), "sqp", hessian=name) for name in ("gauss-newton", "bfgs"))
    assert fitted.success and fitted.evaluations.hessian == 0 and fitted.iterations < secant.iterations / 2
    with pytest.raises(nlp.UnsupportedProblem, match="sum of squares"):
        nlp.solve(load("examples/hs71"), "sqp", hessian="gauss-newton")


@pytest.mark.parametrize("solver", METHODS)
def test_iterates_keep_the_linear_constraints(solver):
    problem = load("hs/114")
    result, iterates = path(problem, solver)
    values, count = iterates @ problem.linear_matrix.T, len(problem.linear_matrix)
    assert result.success and count and np.all((problem.lower <= iterates) & (iterates <= problem.upper))
    assert np.all(
        (problem.constraint_lower[:count] - 1e-8 <= values) & (values <= problem.constraint_upper[:count] + 1e-8)
    )


@pytest.mark.parametrize("solver", METHODS)
def test_inconsistent_linearisation_is_overcome(solver):
    result = nlp.solve(formulas({"x": {"start": 0.1, "lower": 0, "upper": 3}}, "x^2 >= 4", minimize="x"), solver)
    assert result.success and result.x == pytest.approx([2])
    assert result.history[0].get("elastic", solver in WATCHDOGS)


def test_step_limit_caps_each_step():
    result, iterates = path(load("examples/rosen-suzuki"), "sqp", step_limit=0.05)
    shares = norm(np.diff(iterates, axis=0), axis=1) / (1 + norm(iterates[:-1], axis=1))
    assert result.success and shares.max() == pytest.approx(0.05)


def test_line_search_tolerance_bounds_the_slope_at_the_new_point():
    problem, worst = load("examples/rosenbrock"), {}
    for tolerance in (0.9, 0.01):
        result, iterates = path(problem, "sqp", line_search_tolerance=tolerance, max_iterations=15)
        g, steps = np.array([problem.gradient(x) for x in iterates]), np.diff(iterates, axis=0)
        ratios = np.sum(g[1:] * steps, axis=1) / np.sum(g[:-1] * steps, axis=1)
        worst[tolerance] = np.max(np.abs(ratios[(column(result, "step_size")[1:] < 1) | (ratios < 0)]))
    assert worst[0.01] <= 0.01 < worst[0.9] <= 0.9


def test_crash_tolerance_chooses_the_first_working_set():
    problem = formulas({"x": {"size": 5, "start": 0.005, "lower": 0}}, minimize="sum((x[i] + 1)^2 for i in 1..5)")
    minors = [nlp.solve(problem, "sqp", crash_tolerance=r).history[0]["minor_iterations"] for r in (0.01, 0.001)]
    assert minors == [0, 5]


def test_optimality_tolerance_trades_accuracy_for_iterations():
    problem = load("examples/rosen-suzuki")
    loose, tight = (nlp.solve(problem, "sqp", optimality_tolerance=r) for r in (1e-4, 1e-14))
    assert loose.stop == "optimal" and loose.iterations < tight.iterations
    assert loose.x == pytest.approx(tight.x, abs=3e-2)


def test_feasibility_tolerances_are_separate():
    rows = formulas({"x": 0, "y": 0}, "x + y >= 1", "x + y <= 1 - 1e-7", minimize="x^2 + y^2")
    assert nlp.solve(rows, "sqp", nonlinear_feasibility_tolerance=1e-3).stop == "infeasible_linear"
    assert nlp.solve(rows, "sqp", linear_feasibility_tolerance=1e-6).x == pytest.approx([0.5, 0.5], abs=1e-6)
    options = {"optimality_tolerance": 1e-2, "linear_feasibility_tolerance": 1e-3}
    loose, tight = (
        nlp.solve(load("examples/hs71"), "sqp", nonlinear_feasibility_tolerance=r, **options) for r in (1e-2, 1e-12)
    )
    assert tight.violation <= 1e-12 < loose.violation <= 1e-2


def wrong_gradient():
    circle = NonlinearConstraint(lambda x: x @ x, -np.inf, 9, jac=lambda x: 2 * x)
    return nlp.Problem.from_functions([1, 1], objective=lambda x: x @ x, gradient=lambda x: -x, constraints=circle)


ENDINGS = {
    "optimal": (lambda: load("examples/hs71"), {}, "converged", "optimality check"),
    "accuracy_not_achieved": (
        lambda: load("examples/hs71"),
        {"optimality_tolerance": 1e-300},
        "acceptable",
        "optimality_tolerance",
    ),
    "infeasible_linear": (
        lambda: formulas({"x": 0, "y": 0}, {"low": "x + y >= 2"}, {"high": "x + y <= 1"}, "x^2 <= 9", minimize="x"),
        *({}, "infeasible", "linear constraints"),
    ),
    "infeasible_nonlinear": (
        lambda: formulas({"x": 1, "y": 1}, {"disc": "x^2 + y^2 <= 1"}, "x + y >= 3", minimize="x"),
        *({}, "infeasible", "worst is 'disc'"),
    ),
    "max_iterations": (lambda: load("examples/hs71"), {"major_iterations": 2}, "limit", "max_iterations"),
    "minor_iterations": (lambda: load("hs/118"), {"minor_iterations": 1}, "limit", "minor_iterations"),
    "cannot_improve": (wrong_gradient, {}, "stalled", "check_derivatives"),
    "unbounded": (
        lambda: formulas({"x": 1, "y": 2}, "y^2 <= x", minimize="-x"),
        {"infinite_step": 1e6},
        "unbounded",
        "bounds",
    ),
    "overflow": (
        lambda: formulas({"x": 0, "y": 0}, "x - y >= 0", minimize="1.7e308 * sin(x + y)"),
        *({}, "failed", "rescale"),
    ),
}


@pytest.mark.parametrize("stop", ENDINGS)
def test_each_termination_condition_of_sqp(stop):
    make, options, status, advice = ENDINGS[stop]
    result = nlp.solve(make(), "sqp", **options)
    assert (result.stop, result.status) == (stop, status)
    assert advice in result.message


@pytest.mark.parametrize("solver", [*WATCHDOGS, "sqp[hessian=exact]", "auto"])
@pytest.mark.parametrize("stop", ["infeasible_linear", "infeasible_nonlinear"])
def test_infeasible_says_which_kind(solver, stop):
    result = nlp.solve(ENDINGS[stop][0](), solver)
    assert (result.stop, result.status) == (stop, "infeasible")


@pytest.mark.parametrize("solver", WATCHDOGS)
def test_watchdog_takes_no_derivative_in_its_search(solver):
    result = nlp.solve(load("hs/100"), solver)
    assert result.success and result.evaluations.gradient <= result.iterations + 1 < result.evaluations.function


def test_watchdog_versions_differ_and_return_to_a_former_point():
    differing = returns = 0
    for number in (6, 26, 27, 39, 46, 47, 56, 77, 100, 101, 102, 103, 106, 111, 116):
        first, second = (path(load(f"hs/{number}"), "sqp-watchdog", version=version) for version in (1, 2))
        differing += not np.array_equal(first[1], second[1])
        for result, iterates in (first, second):
            for k in np.flatnonzero(column(result, "watchdog") == 1):
                assert any(np.array_equal(iterates[k], earlier) for earlier in iterates[:k])
                returns += 1
    assert differing > 3 and returns


def test_watchdog_instep_bounds_the_first_five_steps():
    lengths = column(nlp.solve(load("examples/hs71"), "sqp-watchdog", instep=0.1), "step_size")
    assert np.all(lengths[1:6] <= 0.1) and lengths[6] > 0.1


@pytest.mark.parametrize(
    ("rule", "measure"), [("fconv2", "predicted"), ("gconv", "predicted"), ("absgconv", "max_gradient")]
)
def test_watchdog_stop_rules(rule, measure):
    problem = load("examples/rosen-suzuki")
    full = nlp.solve(problem, "sqp-watchdog")
    values = column(full, measure) / (44 if rule == "gconv" else 1)
    due = np.flatnonzero((values <= 1e-4) & (column(full, "violation") <= 1e-9))[0]
    result = nlp.solve(problem, "sqp-watchdog", **{rule: 1e-4})
    assert result.stop == rule and result.iterations <= due and values[result.iterations] <= 1e-4


@pytest.mark.parametrize("options", [{}, {"update": "ddfp", "version": 1, "instep": 0.5}])
def test_quasi_newton_hands_nonlinear_constraints_over(options):
    handed, direct = (nlp.solve(load("examples/hs71"), name, **options) for name in ("quasi-newton", "sqp-watchdog"))
    assert handed.methods == ["sqp-watchdog"] and handed.history == direct.history
    with pytest.raises(nlp.UnsupportedProblem, match="dbfgs or ddfp"):
        nlp.solve(load("examples/hs71"), "quasi-newton", update="bfgs")


@pytest.mark.parametrize("solver", ["quasi-newton", "sqp-watchdog"])
@pytest.mark.parametrize("held", ["y >= 0", "y <= 0", "y + z >= 0", "y + z <= 0", "y + y^3 >= 0", "y + y^3 <= 0"])
def test_lcdeact_is_the_multiplier_at_which_the_qp_releases_a_constraint(solver, held):
    """The constraint is active at the start, with a multiplier of 1 on the wrong side, whatever x is."""
    away = 0.5 if ">" in held else -0.5
    objective = f"(x - 2)^2 + (y - {away})^2 + (z - {away if 'z' in held else 0})^2"
    problem = formulas({"x": 0.5, "y": 0, "z": 0}, held, "x^2 <= 1", minimize=objective)
    released, kept = (nlp.solve(problem, solver, lcdeact=r) for r in (-0.99, -1.01))
    assert released.success and released.x[:2] == pytest.approx([1, away], abs=1e-6)
    assert kept.status == "stalled" and kept.x == pytest.approx([1, 0, 0], abs=1e-6)
    assert released.warnings == kept.warnings == []


def test_lcepsilon_is_the_slack_within_which_lcdeact_holds_a_constraint():
    problem = formulas({"x": 0.5, "y": {"start": 1.001, "lower": 1}}, "x^2 <= 1", minimize="(x - 2)^2 + (y - 1.5)^2")
    far, near = (path(problem, "quasi-newton", lcdeact=10, lcepsilon=r)[1][1, 1] for r in (4e-4, 6e-4))
    assert near < 1.001 and far > 1.1


def test_lcdeact_gives_way_where_the_qp_would_have_no_solution():
    problem = formulas({"x": {"start": 1, "lower": 1}, "y": {"start": 1, "lower": 1}}, "x * y == 4", minimize="x + y")
    result = nlp.solve(problem, "quasi-newton", lcdeact=1e9)
    assert result.success and result.x == pytest.approx([2, 2], abs=1e-6)


def test_a_small_lcdeact_loses_few_solutions():
    plain, held = (
        sum(nlp.solve(problem, "sqp-watchdog", lcdeact=r).success for problem in catalog("hs")) for r in (None, 1e-9)
    )
    assert held >= plain - 2 > 50


@pytest.mark.parametrize("solver", [*CONSTRAINED, "auto"])
def test_limits_hold_with_nonlinear_constraints(solver):
    for limit in range(1, 12):
        assert nlp.solve(load("hs/101"), solver, max_evaluations=limit).evaluations.function <= limit
        assert nlp.solve(load("hs/101"), solver, max_iterations=limit).iterations == limit

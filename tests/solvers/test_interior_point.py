"""`interior-point`, against closed forms and the optimality conditions."""

import json

import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint, linprog
from scipy.special import xlogy

import nlp_framework as nlp

N = 400
INDEX = np.arange(1, N + 1)
NEAR_SINES = "sum((x[i] - sin(i))^2 for i in 1..n)"
VARIANTS = [{}, {"barrier": "monotone"}, {"hessian": "limited-memory"}, {"scale": True}, {"mu": 1e-3}]


def chain(constraints=(), minimize=NEAR_SINES, n=N, **x):
    parameters = {"x": {"size": "n", "start": 0} | x}
    return {"constants": {"n": n}, "parameters": parameters, "minimize": minimize, "constraints": list(constraints)}


def solve(problem, **options):
    return nlp.solve(problem, "interior-point", **options)


@pytest.mark.parametrize("options", VARIANTS, ids=str)
def test_hs71_has_its_published_solution(options):
    result = solve("examples/hs71", **options)
    assert result.status == "converged"
    assert result.x == pytest.approx([1, 4.7429996, 3.8211500, 1.3794083], abs=1e-6)
    assert result.multipliers["product"] == pytest.approx(0.5522937, abs=1e-6)


@pytest.mark.parametrize("options", VARIANTS, ids=str)
def test_projects_on_a_ball(options):
    result = solve(chain(["sum(x[i]^2 for i in 1..n) <= 4"]), **options)
    assert result.success and result.x == pytest.approx(2 * np.sin(INDEX) / np.linalg.norm(np.sin(INDEX)), abs=1e-5)


@pytest.mark.parametrize("seed", range(8))
def test_a_linear_program_has_the_simplex_methods_value(seed):
    random = np.random.default_rng(seed)
    costs, rows = random.normal(size=12).round(3), random.normal(size=(9, 12)).round(3)
    formulas = [" + ".join(f"({a}) * x[{j}]" for j, a in enumerate(row, 1)) for row in (costs, *rows)]
    constraints = [f"{row} <= 1" for row in formulas[1:7]] + [f"{row} == 0" for row in formulas[7:]]
    result = solve(chain(constraints, formulas[0], 12, start=3, lower=-1, upper=2))
    best = linprog(costs, rows[:6], np.ones(6), rows[6:], np.zeros(3), bounds=(-1, 2)).fun
    assert result.success and result.objective == pytest.approx(best, rel=1e-9)


def test_the_optimality_conditions_hold():
    result = solve(chain(["x[i]^2 + x[i+1]^2 <= 0.5 for i in 1..n-1"], lower=-0.4), precision=1e-8)
    x, y = result.x, np.array([row["multiplier"] for row in result.to_dict()["constraints"].values()])
    z = np.array([result.multipliers[f"x[{i}]"] for i in INDEX])
    slack = 0.5 - x[1:] ** 2 - x[:-1] ** 2
    assert result.success and slack.min() >= -1e-9 and x.min() >= -0.4 and y.max() <= 0 <= z.min()
    assert 2 * (x - np.sin(INDEX)) == pytest.approx(2 * x * (np.r_[y, 0] + np.r_[0, y]) + z, abs=1e-6)
    assert abs(y @ slack) + z @ (x + 0.4) < 1e-8 and (y < 0).sum() > 20 and (z > 0).sum() > 20


@pytest.mark.parametrize(
    ("constraints", "start", "answer"),
    [
        pytest.param(
            ["x[i+1] - x[i] == 1 / n for i in 1..n-1", "x[i+2] - x[i] == 2 / n for i in 1..n-2"],
            0,
            INDEX / N + np.mean(np.sin(INDEX) - INDEX / N),
            id="dependent equalities",
        ),
        pytest.param(
            ["x[i+1] - x[i] >= 1 for i in 1..n-1", "x[1] >= 0", "x[n] <= n - 1"], 0, INDEX - 1, id="no interior"
        ),
        pytest.param(
            ["x[i] * x[i+1] == 1 for i in 1..n-1", "x[i]^2 == 1 for i in 1..n"], 2, 1, id="more rows than parameters"
        ),
    ],
)
def test_degenerate_constraints(constraints, start, answer):
    result = solve(chain(constraints, start=start))
    assert result.success and result.x == pytest.approx(answer, abs=1e-6)


def test_the_restoration_rescues_the_example_of_waechter_and_biegler():
    """Every method that keeps to the linearised equalities and inside the bounds stalls here (2000)."""
    parameters = {"x": -2, "s": {"start": 3, "lower": 0}, "t": {"start": 1, "lower": 0}}
    result = solve({"parameters": parameters, "minimize": "x", "constraints": ["x^2 - s == -1", "x - t == 1"]})
    assert result.success and result.x == pytest.approx([1, 2, 0], abs=1e-7)


def test_a_crawl_is_handed_to_the_restoration():
    result = solve("hs/109", mu=0.1)
    assert result.success and result.objective == pytest.approx(5362.06928, rel=1e-7) and result.iterations < 200
    assert any(row.get("restoration") for row in result.history)


@pytest.mark.parametrize(
    ("constraints", "stop"),
    [
        (["x[i+1] - x[i] >= 1 for i in 1..n-1", "x[n] - x[1] <= n - 1.1"], "infeasible_linear"),
        (["x[i+1] - x[i] == 1 for i in 1..n-1", "x[n] - x[1] == n"], "infeasible_linear"),
        (["x[i] + x[i+1] <= 1 for i in 1..n-1", "x[7] + x[8] >= 1.01"], "infeasible_linear"),
        (["x[i]^2 + x[i+1]^2 <= 1 for i in 1..n-1", "x[7] + x[8] >= 2"], "infeasible_nonlinear"),
    ],
)
def test_infeasible(constraints, stop):
    result = solve(chain(constraints, start=0.3))
    assert (result.status, result.stop) == ("infeasible", stop)


def test_contradictory_equalities_do_not_send_it_round_in_circles():
    constraints = ["x + y == 1", "2 * x + 2 * y == 3"]
    result = solve(
        {"parameters": {"x": {"start": 1, "lower": 0}, "y": 1}, "residuals": ["x", "y"], "constraints": constraints}
    )
    assert result.status == "infeasible" and result.iterations < 200


def test_unbounded():
    assert solve(chain(["x[i+1] - x[i] <= 1 for i in 1..n-1"], "-sum(x)", lower=0)).status == "unbounded"


def test_the_barrier_is_kept_up_on_the_way_down_from_a_saddle():
    """The start is level, so the predictor is exact. The answer is a push at full strength: x(1) = 0.51."""
    motion = ["x[k+1] - x[k] == v[k] / n + f[k] / (2 * n^2) for k in 1..n", "v[k+1] - v[k] == f[k] / n for k in 1..n"]
    content = chain([*motion, "f[k]^2 <= 1 for k in 1..n", "x[1] == 0", "v[1] == 0.01"], "-x[n+1]^2", size="n + 1")
    content["parameters"] |= {"v": {"size": "n + 1", "start": 0}, "f": {"size": "n", "start": 0}}
    result = solve(content)
    assert result.success and result.objective == pytest.approx(-(0.51**2), rel=1e-8) and result.iterations < 60


def test_huge_parameters_are_measured_by_their_sizes():
    result = solve(chain(["x[i+1] - x[i] >= 1e6 for i in 1..n-1"], "sum(x) / n", lower=0))
    assert result.success and result.objective == pytest.approx(1e6 * (N - 1) / 2, rel=1e-9)


def test_a_fixed_parameter_stays_and_no_bound_is_crossed():
    seen = []

    def objective(x):
        seen.append(x.copy())
        return xlogy(x[:2], x[:2]).sum() + x[2]

    simplex = NonlinearConstraint(lambda x: x[0] + 2 * x[1], 1e-3, 1e-3)
    bounds = [(0, None), (0, None), (5, 5)]
    result = solve(nlp.Problem.from_functions([1, 1, 5], objective=objective, bounds=bounds, constraints=[simplex]))
    assert result.success and np.min(seen) >= 0 and {x[2] for x in seen} == {5}
    assert np.log(result.x[1]) + 1 == pytest.approx(2 * (np.log(result.x[0]) + 1), rel=1e-2)


def test_limited_memory_asks_for_no_hessian():
    assert solve("examples/hs71", memory=3).evaluations.hessian == 0 < solve("examples/hs71").evaluations.hessian


def test_the_history_shows_the_barrier():
    rows = solve("examples/hs71", barrier="monotone", mu=0.5).history
    barriers = [row["mu"] for row in rows]
    assert barriers[0] == 0.5 and barriers == sorted(barriers, reverse=True) and barriers[-1] < 1e-9
    assert all(0 < row["step_size"] <= 1 and row["lambda"] >= 0 for row in rows[1:])


def test_idle_options_warn():
    assert "'memory' has no effect" in solve("examples/hs71", hessian="exact", memory=3).warnings[0]
    assert "'mu' has no effect" in solve("examples/rosenbrock", mu=3).warnings[0]


def discs(radius):
    return chain(["x[i]^2 + x[i+1]^2 <= r for i in 1..n-1"], lower=-0.4) | {"constants": {"n": N, "r": radius}}


def test_a_warm_start_saves_iterations():
    saved = nlp.Result.from_dict(json.loads(json.dumps(solve(discs(0.5)).to_dict())))
    cold, warm = solve(discs(0.501)), solve(discs(0.501), start=saved)
    assert warm.success and warm.objective == pytest.approx(cold.objective, rel=1e-9)
    assert warm.iterations < 0.7 * cold.iterations and solve(discs(0.5), start=saved).iterations <= 3


def test_a_warm_start_from_the_command_line(tmp_path, run_nlp):
    command = "solve", "sparse/torsion", "--solver", "interior-point", "--json"
    (tmp_path / "cold.json").write_text(cold := run_nlp(*command)[1])
    warm = json.loads(run_nlp(*command, "--start-from", tmp_path / "cold.json")[1])
    assert warm["success"] and warm["iterations"] <= 3 < json.loads(cold)["iterations"]


@pytest.mark.parametrize("junk", [1e308, -1e30, None, "a", np.nan])
def test_useless_multipliers_cost_nothing(junk, tmp_path, run_nlp):
    saved = solve("examples/hs71").to_dict()
    (tmp_path / "r.json").write_text(json.dumps(saved | {"multipliers": dict.fromkeys(saved["multipliers"], junk)}))
    assert run_nlp("solve", "examples/hs71", "--solver", "interior-point", "--start-from", tmp_path / "r.json")[0] == 0


def test_a_result_of_another_problem_is_no_start():
    with pytest.raises(nlp.ProblemError, match="none of the parameters"):
        solve(discs(0.5), start=nlp.solve({"parameters": {"a": 1}, "minimize": "a^2"}))


def test_a_warm_start_on_a_degenerate_network():
    """Most flows end near zero, which says nothing of their units. The cheapest way has 2 (k - 1) arcs."""
    arcs = {"size": "k * (k - 1)", "start": 0, "lower": 0}
    balance = (
        "where(c < k, east[(r-1)*(k-1)+c], 0) - where(c > 1, east[(r-1)*(k-1)+c-1], 0)"
        " + where(r < k, south[(r-1)*k+c], 0) - where(r > 1, south[(r-2)*k+c], 0)"
        " == where(r + c == 2, 3, where(r + c == 2 * k, -3, 0)) for r in 1..k for c in 1..k"
    )
    content = {
        "constants": {"k": 15},
        "parameters": {"east": arcs, "south": arcs},
        "minimize": "sum((1 + (i > k - 1)) * east[i] + south[i] for i in 1..k*(k-1))",
        "constraints": [balance],
    }
    again = solve(content, start=solve(content))
    assert again.success and again.objective == pytest.approx(3 * 28, rel=1e-10) and again.iterations < 15

"""What a tolerance cost, against a log that the problem's own callables keep."""

import numpy as np
import pytest
from harness.harness_kit import lines
from scipy.optimize import NonlinearConstraint, minimize

import nlp_framework as nlp
from nlp_framework.harness.report.choices import Choices
from nlp_framework.harness.report.comparison import Comparison
from nlp_framework.harness.report.ranking import rank


@nlp.solver("silent")
def silent(run):
    """A library with no callback."""
    options = {"xatol": 1e-9, "fatol": 1e-14, "maxfev": 5000}
    run.finish(minimize(run.objective, run.start, method="Nelder-Mead", options=options).x)


def logged(log, exact=True, disc=False):
    """Rosenbrock's valley, raised by 1; with `disc`, within the unit disc. Each call adds a line to the log."""

    def note(*words):
        with log.open("a") as file:
            print(*words, file=file)

    def residuals(x):
        values = np.array([10 * (x[1] - x[0] ** 2), 1 - x[0], 1])
        note("value", float(values @ values), float(max(x @ x - 1, 0) * disc))
        return values

    def jacobian(x):
        note("gradient")
        return np.array([[-20 * x[0], 10], [-1, 0], [0, 0]])

    constraints = [NonlinearConstraint(lambda x: x @ x, -np.inf, 1, lambda x: 2 * x)] if disc else []
    return nlp.Problem.from_functions(
        [-1.2, 1],
        residuals=residuals,
        jacobian=jacobian if exact else None,
        constraints=constraints,
        reference={"objective": 1.0456748087195 if disc else 1},
    )


def announcing(name, log):
    """The solver, after a line that sets its calls apart from those with which the harness measures the problem."""
    inner = name if isinstance(name, nlp.Solver) else next(one for one in nlp.solvers() if one.name == name)

    def solver(run):
        log.write_text("")
        return inner(run)

    return nlp.solver("announced", needs=inner.needs, handles=inner.handles)(solver)


def first_hit(log, goal):
    values = gradients = 0
    for kind, *numbers in lines(log):
        values, gradients = values + (kind == "value"), gradients + (kind == "gradient")
        if kind == "value" and float(numbers[0]) <= goal and float(numbers[1]) <= 1e-6:
            return values, gradients


@pytest.mark.parametrize(
    ("solver", "exact", "disc"),
    [
        ("levmar", True, False),
        ("levmar", False, False),
        ("quasi-newton", False, False),
        ("auto", True, False),
        ("sqp", True, True),
        ("scipy-lm", True, False),
        ("scipy-bfgs", True, False),
        ("scipy-slsqp", True, True),
        (silent, True, False),
    ],
)
def test_the_cost_is_that_of_the_first_feasible_evaluation_within_the_tolerance(solver, exact, disc, tmp_path):
    log = tmp_path / "log"
    problem = logged(log, exact, disc)
    (record,) = nlp.benchmark(problem, announcing(solver, log))
    assert record["solved"] and all(record["reached"].values())
    for tolerance, cost in record["reached"].items():
        values, gradients = first_hit(log, problem.reference.objective * (1 + float(tolerance)))
        assert cost["function"] == values and (cost["gradient"] == gradients or not exact)
        assert 10 < values < len(lines(log))


def test_the_same_step_costs_the_same_whoever_takes_it():
    study = nlp.benchmark("mgh/linear-full-rank", ["gauss-newton", "scipy-lm"], starts=1)
    wanted = {"iterations": 1, "function": 2, "gradient": 1, "hessian": 0}
    assert [record["reached"]["1e-08"] for record in study] == [wanted, wanted]


def test_a_solver_that_records_no_iterations_has_none_and_wins_nothing_by_it():
    study = nlp.benchmark("mgh/rosenbrock", [silent, "quasi-newton"], starts=1)
    assert [cost["iterations"] for cost in study.records[0]["reached"].values()] == [None] * 4
    assert [study.summary()[0][name] for name in ("solved", "iterations", "gradient")] == [1, None, 0]
    comparison = Comparison(study)
    assert [profile.at(1e9) for profile in comparison.profiles("iterations", comparison.sets[0]).values()] == [0, 1]
    ratios = {row.solver: row.ratios["iterations"] for row in rank(comparison, comparison.sets[0]).standings}
    assert ratios == {"silent": None, "quasi-newton": 1}


def test_a_solver_that_needs_no_step_has_no_iterations_to_hide():
    problem = {
        "parameters": {"x": {"size": 2, "start": 0}},
        "minimize": "x[1]^2 + x[2]^2",
        "constraints": ["x[1] + x[2] == 2"],
    }
    (record,) = nlp.benchmark(problem, "quasi-newton")
    assert record["objective"] != record["start_objective"] and record["reached"]["1e-06"]["iterations"] == 0


@pytest.mark.parametrize("budget", [50, 100, 200, 300, 400])
def test_the_checks_between_autos_stages_come_out_of_its_budget(budget):
    def reached(budget):
        (record,) = nlp.benchmark("mgh/helical-valley", "auto", starts=1, variants="digits=6", max_evaluations=budget)
        return {key: cost and cost["function"] for key, cost in record["reached"].items()}

    whole = reached(10_000)
    assert max(filter(None, whole.values())) > 400
    assert reached(budget) == {key: cost if cost and cost <= budget else None for key, cost in whole.items()}


def test_a_lower_point_that_is_infeasible_is_no_hit():
    @nlp.solver("cheats", handles={"bounds", "nonlinear"})
    def cheats(run):
        for x in ([3, 3], [0, 1], [1, 0], [1, 1], [2, 2]):
            run.objective(x)
        run.finish([1, 1])

    problem = {"parameters": {"a": {"start": 3, "lower": 1}, "b": 3}, "minimize": "a + b", "constraints": ["b^3 >= 1"]}
    (record,) = nlp.benchmark(problem | {"reference": {"objective": 2}}, cheats)
    assert record["reached"]["1e-06"]["function"] == 4


def test_gradients_and_hessians_cost_what_is_chosen_and_differences_only_their_values(tmp_path):
    study = nlp.benchmark("mgh/wood", "trust-region", starts=1)
    _, values, gradients, hessians = study.records[0]["reached"]["1e-06"].values()
    assert min(values, gradients, hessians) > 5

    def costs(study, **prices):
        return [Comparison(study, Choices(**prices)).costs(name)[0, 0] for name in ("evaluations", "data")]

    assert costs(study) == [values + gradients, values + 4 * gradients]
    assert (
        costs(study, gradient_cost="3", hessian_cost="n * (n + 1) / 2") == [values + 3 * gradients + 10 * hessians] * 2
    )
    differenced = nlp.benchmark(logged(tmp_path / "log", exact=False), "trust-region")
    cost = differenced.records[0]["reached"]["1e-06"]
    assert cost["gradient"] > 5 and costs(differenced, hessian_cost=9) == [cost["function"]] * 2
    with pytest.raises(nlp.ProblemError, match="--gradient-cost: expected a finite number of at least 0"):
        costs(study, gradient_cost="1 - n")

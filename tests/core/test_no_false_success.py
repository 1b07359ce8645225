"""A solver may fail, but success means the answer: on problems with known answers, in any units, by every solver."""

import numpy as np
import pytest
from known_answers import Calls, KnownAnswer

import nlp_framework as nlp

KINDS = [(), ("bounds",), ("linear",), ("bounds", "linear"), ("nonlinear",), ("bounds", "linear", "nonlinear")]
BUILT_IN = [solver for solver in nlp.solvers() if solver.function.__module__.startswith("nlp_solvers")]
DISGUISES = ["none", "units", "offsets"]


def draw(seed, disguise):
    return KnownAnswer(seed, KINDS[seed % 6], seed // 6 % 2 == 0, disguise)


def assert_is_the_answer(case, x, label):
    """Feasible, and as low as the answer, in the natural variables, which the solver never saw."""
    z = case.to_z(x)
    slack = 1e-8 * (1 + np.abs(case.shift / case.unit).max())
    assert np.all(z >= case.low - slack) and np.all(z <= case.high + slack), label
    assert np.all(case.rows @ z >= case.row_low - slack) and np.all(case.rows @ z <= case.row_high + slack), label
    assert case.centre is None or np.sum((z - case.centre) ** 2) <= case.radius + slack, label
    # A constant of 1e6 hides differences below about 1e-9, and the flattest direction has curvature 0.01.
    assert case.error(x) < (1e-2 if case.constant or case.shift.any() else 1e-3), label


@pytest.mark.parametrize("disguise", DISGUISES)
@pytest.mark.parametrize("first", range(0, 180, 60))
def test_success_on_formulas_is_the_answer(first, disguise):
    for seed in range(first, first + 60):
        case = draw(seed, disguise)
        problem = case.as_formulas()
        for solver in (solver for solver in BUILT_IN if not solver.objection(problem)):
            result = nlp.solve(problem, solver, max_iterations=1000)
            if result.success:
                assert_is_the_answer(case, result.x, (seed, solver.name))
            assert result.success or (solver.name != "auto" and disguise != "none"), (seed, solver.name, result.message)


@pytest.mark.parametrize("disguise", DISGUISES)
@pytest.mark.parametrize("derivatives", [True, False])
def test_callables_are_counted_and_never_called_outside_the_bounds(derivatives, disguise):
    for seed in range(36 if derivatives else 18):
        case = draw(seed, disguise)
        for solver in BUILT_IN:
            calls = Calls()
            problem = case.as_callables(calls, derivatives)
            if solver.objection(problem):
                continue
            result, label = nlp.solve(problem, solver, max_iterations=200), (seed, solver.name)
            assert not calls.outside, label
            assert calls.function == result.evaluations.function + result.check_evaluations.function, label
            if derivatives:
                assert calls.gradient == result.evaluations.gradient + result.check_evaluations.gradient, label
            if result.success:
                assert_is_the_answer(case, result.x, label)
            assert result.success or solver.name != "auto", (*label, result.message)


@pytest.mark.parametrize("disguise", DISGUISES)
def test_a_claim_is_granted_at_the_answer_and_refused_near_it(disguise):
    for seed in range(120):
        case = draw(seed, disguise)
        problem = case.as_formulas()
        answer = nlp.solve(problem).x
        # Toward a feasible point, so that only the test of optimality can refuse it.
        feasible = nlp.solve(problem, "sqp", max_iterations=0).x if case.centre is None else answer
        near = answer + 0.05 * (feasible - answer) / max(case.error(feasible), 0.05)
        for x, right in [(answer, True)] + [(near, False)] * bool(case.error(near) > 0.04):

            @nlp.solver("claimant", handles=KINDS[-1])
            def claimant(run, x=x):
                run.objective(run.start)
                run.finish(x, converged=True)

            assert nlp.solve(problem, claimant).success == right, seed

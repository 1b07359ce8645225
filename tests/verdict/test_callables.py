"""Noisy callables, wrong derivatives, and exceptions that mean "undefined"."""

import math
import pickle
import zlib

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import NonlinearConstraint, rosen, rosen_der

import nlp_framework as nlp

T = np.linspace(0, 4, 40)
Y = 3 * np.exp(-0.7 * T) + 0.05 * np.sin(9 * T)


def hashed(x):
    return zlib.crc32(np.asarray(x).tobytes()) / 2**31 - 1


def bowl(x):
    return 1 + (x[0] - 3) ** 2 + (x[1] + 2) ** 2 + x[0] * x[1] / 4 - (x[0] * -2 + 3 * x[1] + 6) / 4


@pytest.mark.parametrize("solver", ["auto", "quasi-newton", "sqp"])
@pytest.mark.parametrize("amplitude", [1e-7, 1e-5, 1e-3])
def test_a_noisy_bowl_is_solved_as_far_as_the_noise_allows_and_says_so(solver, amplitude):
    result = nlp.solve(nlp.Problem.from_functions([1, 1], objective=lambda x: bowl(x) + amplitude * hashed(x)), solver)
    assert result.status == "acceptable" and bowl(result.x) - bowl([3, -2]) < 5 * amplitude
    assert amplitude / 5 < result.noise < 5 * amplitude and f"{result.noise:.1g}" in result.message
    assert nlp.Result.from_dict(result.to_dict()).noise == result.noise


def test_a_smooth_one_converges_with_a_noise_of_its_last_bits():
    result = nlp.solve(nlp.Problem.from_functions([1, 1], objective=bowl))
    assert result.status == "converged" and result.noise < 1e-14


def test_noise_that_hides_the_problem_is_no_reason_to_pass():
    result = nlp.solve(nlp.Problem.from_functions([1, 1], objective=lambda x: 1e-3 * np.tanh(x @ x) + hashed(x)))
    assert not result.success


@pytest.mark.parametrize("offset", [1e6, 1e9, 1e11])
@pytest.mark.parametrize("gradient", [None, rosen_der])
def test_an_offset(offset, gradient):
    result = nlp.solve(nlp.Problem.from_functions([-1.2, 1], objective=lambda x: offset + rosen(x), gradient=gradient))
    assert result.success and rosen(result.x) < 20 * np.spacing(offset)


def test_a_model_in_single_precision():
    def residuals(x, kind=np.float32):
        a, b = x.astype(kind)
        return a * np.exp(-b * T.astype(kind)) - Y.astype(kind)

    exact = nlp.solve(nlp.Problem.from_functions([1, 1], residuals=lambda x: residuals(x, float)))
    result = nlp.solve(nlp.Problem.from_functions([1, 1], residuals=residuals))
    assert result.success and result.x == approx(exact.x, rel=1e-4)


def test_a_noisy_constraint():
    disc = NonlinearConstraint(lambda x: x @ x + 1e-7 * hashed(x), 2, 2)
    result = nlp.solve(nlp.Problem.from_functions([2, 0.5], objective=lambda x: -x.sum(), constraints=disc))
    assert result.success and result.x == approx([1, 1], abs=2e-3) and result.violation < 1e-6


@pytest.mark.parametrize("factor", [1e-9, 1e9])
def test_a_wrong_hessian_misleads_neither_way(factor):
    weights = np.array([1, 1e-3])
    problem = nlp.Problem.from_functions(
        [5, 5],
        objective=lambda x: 1 + weights @ (x - 1) ** 2,
        gradient=lambda x: 2 * weights * (x - 1),
        hessian=lambda x: np.diag(2 * weights * [1, factor]),
    )
    for x, right in ([1, 1.01], False), ([1, 1 + 1e-5], True):
        claimant = nlp.solver("claimant")(lambda run, x=x: run.iterate(run.start) and run.finish(x))
        assert nlp.solve(problem, claimant).success == right


def test_a_wrong_jacobian_is_no_success():
    def jacobian(x):
        return np.c_[np.exp(-x[1] * T), -x[0] * T**2 * np.exp(-x[1] * T)]

    problem = nlp.Problem.from_functions([1, 1], residuals=lambda x: x[0] * np.exp(-x[1] * T) - Y, jacobian=jacobian)
    result = nlp.solve(problem, "gauss-newton")
    assert not result.success and "check_derivatives" in result.message


def test_a_ridge_is_not_taken_for_a_minimum():
    problem = nlp.Problem.from_functions([3, 2], objective=lambda x: 9 * abs(x[0] - x[1]) + (x.sum() - 2) ** 2 / 100)
    claimant = nlp.solver("claimant")(lambda run: run.iterate(run.start) and run.finish([2, 2]))
    assert not nlp.solve(problem, claimant).success


def test_an_unbounded_callable_may_overflow():
    problem = nlp.Problem.from_functions([0.0], objective=lambda x: -math.exp(x[0]))

    @nlp.solver("quitter")
    def quitter(run):
        run.iterate(run.start)
        run.iterate([50.0])

    assert nlp.solve(problem, quitter).status == "unbounded"


def test_a_claim_of_success_on_an_unbounded_problem_is_refused_and_kept():
    problem = nlp.Problem.from_functions([0.0], objective=lambda x: -math.exp(x[0]))
    claimant = nlp.solver("claimant")(lambda run: run.iterate(run.start) and run.finish([50.0]))
    result = nlp.solve(problem, claimant)
    assert (result.status, result.stop) == ("stalled", "finished")


def barrier(x):
    return x[0] - math.log(x[0])


class TestUndefinedOn:
    @pytest.mark.parametrize("classes", [ValueError, (KeyError, ValueError), [Exception]])
    def test_it_shortens_the_step(self, classes):
        problem = nlp.Problem.from_functions([5.0], objective=barrier, undefined_on=classes)
        for posed in (problem, pickle.loads(pickle.dumps(problem))):
            assert nlp.solve(posed).x == approx([1], abs=1e-6)

    def test_other_exceptions_reach_the_caller_even_in_a_session_that_was_told_otherwise(self):
        for _ in range(2):
            assert nlp.solve(nlp.Problem.from_functions([5.0], objective=barrier, undefined_on=ValueError)).success
            for classes in ((), KeyError):
                with pytest.raises(ValueError, match=r"math domain|positive input"):
                    nlp.solve(nlp.Problem.from_functions([5.0], objective=barrier, undefined_on=classes))

    def test_in_residuals_derivatives_and_constraints(self):
        fit = nlp.Problem.from_functions(
            [50.0],
            residuals=lambda x: [math.log(x[0]), 0.0],
            jacobian=lambda x: [[math.sqrt(x[0]) ** -2], [0.0]],
            undefined_on=(ValueError, ZeroDivisionError),
        )
        assert nlp.solve(fit, "gauss-newton").x == approx([1])
        assert not nlp.check_derivatives(fit, [1e-9]).wrong
        floor = NonlinearConstraint(lambda x: math.log(x[0]), -3, np.inf)
        program = nlp.Problem.from_functions([5.0], objective=sum, constraints=floor, undefined_on=ValueError)
        assert nlp.solve(program).x == approx([math.exp(-3)])

    @pytest.mark.parametrize("role", ["objective", "residuals"])
    def test_at_the_start_it_is_named(self, role):
        problem = nlp.Problem.from_functions([-1.0], undefined_on=ValueError, **{role: barrier})
        with pytest.raises(nlp.ProblemError, match=f"at the start: {role} raised ValueError"):
            nlp.solve(problem)

    @pytest.mark.parametrize("wrong", ["ValueError", ValueError(), (KeyboardInterrupt,), int])
    def test_only_classes_of_exception(self, wrong):
        with pytest.raises(nlp.ProblemError, match="'undefined_on' takes classes"):
            nlp.Problem.from_functions([5.0], objective=barrier, undefined_on=wrong)


@pytest.mark.parametrize("constraint", ["1 / (x - 1e6) <= 1", "1 / (x - 1e6) - 1 <= 0"])
def test_the_slope_at_a_pole_excuses_no_violation(constraint):
    problem = {"parameters": {"x": {"start": 1e6 + 5, "lower": 1e6}}, "minimize": "x", "constraints": [constraint]}
    claimant = nlp.solver("claimant", handles={"bounds", "nonlinear"})(
        lambda run: run.iterate(run.start) and run.finish([1e6 + 1e-9])
    )
    result = nlp.solve(problem, claimant)
    assert result.status == "stalled" and "not feasible" in result.message

"""The QP is convex, so its optimality conditions prove a solution, and a Farkas certificate that there is none."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import linprog

import nlp_framework as nlp


@dataclass
class Program:
    """`lower`, `upper` and `penalty` run over the bounds, then the rows."""

    factor: np.ndarray
    gradient: np.ndarray
    rows: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    penalty: np.ndarray

    @property
    def normals(self):
        return np.vstack([np.eye(len(self.gradient)), self.rows])

    def solve(self, active=None):
        n, low, high = len(self.gradient), self.lower, self.upper
        limits = low[:n], high[:n], self.rows, low[n:], high[n:]
        return nlp.solve_qp(self.factor, self.gradient, *limits, active=active, penalty=self.penalty[n:])

    def is_feasible(self):
        rows, limits = np.vstack([self.normals, -self.normals]), np.append(self.upper, -self.lower)
        kept = np.isfinite(limits)
        return linprog(0 * self.gradient, rows[kept], limits[kept], bounds=(None, None)).status == 0

    def assert_optimal(self, result, tolerance=1e-9):
        assert result.status == "solved"
        x, weights, normals = result.x, result.multipliers, self.normals
        hessian, lengths = self.factor.T @ self.factor, np.linalg.norm(normals, axis=1)
        size = np.max(np.abs(self.gradient) + np.abs(hessian) @ np.abs(x) + np.abs(weights) @ np.abs(normals))
        assert_allclose(self.gradient + hessian @ x, weights @ normals, rtol=0, atol=tolerance * size)
        room = tolerance * lengths * (1 + np.max(np.abs(x)))
        below, above = self.lower - normals @ x, normals @ x - self.upper
        assert np.all(np.abs(weights) <= self.penalty)
        assert np.all((below <= room) | (weights == self.penalty))
        assert np.all((above <= room) | (weights == -self.penalty))
        assert np.all((weights <= 0) | (below >= -room))
        assert np.all((weights >= 0) | (above >= -room))
        assert np.all((result.active == 0) | (np.abs(np.where(result.active > 0, below, above)) <= room))

    def assert_contradictory(self, result):
        assert result.status == "infeasible"
        weights, used = result.multipliers, result.multipliers != 0
        size = np.max(np.abs(weights) @ np.abs(self.normals))
        assert_allclose(weights @ self.normals, 0, atol=1e-9 * size)
        assert weights[used] @ np.where(weights > 0, self.lower, self.upper)[used] > 1e-9 * size


def random_program(rng, kind="random", n=None, m=None, condition=1e2):
    """Feasible by construction. A degenerate one has many more constraints through one point than parameters."""
    n = n or int(rng.integers(1, 10))
    m = int(rng.integers(0, 3 * n + 1)) if m is None else m
    root = np.linalg.qr(rng.normal(size=(n, n)))[0] * condition ** rng.uniform(-0.25, 0.25, n)[:, None]
    rows, point = rng.normal(size=(m, n)), rng.normal(size=n)
    if kind != "random":
        rows, point = rng.integers(-2, 3, (m, n)).astype(float), rng.integers(-2, 3, n).astype(float)
    if kind == "dependent":
        rows = rng.integers(-2, 3, (m, max(n // 2, 1))) @ rng.integers(-2, 3, (max(n // 2, 1), n)).astype(float)
    values = np.append(point, rows @ point)
    odds = [0.1, 0.5, 0.4] if kind == "random" else [0.4, 0.1, 0.5]
    lower, upper = (values + sign * rng.choice([0, 1, np.inf], n + m, p=odds) for sign in (-1, 1))
    return Program(np.linalg.qr(root, mode="r"), 5 * rng.normal(size=n), rows, lower, upper, np.full(n + m, np.inf))


def shifted(rng, program):
    """With its limits moved by whole numbers, so that it is either feasible or clearly not."""
    shift = rng.integers(-2, 3, len(program.lower)) * (rng.random(len(program.lower)) < 0.3)
    return replace(program, lower=program.lower + shift, upper=program.upper + shift)


KINDS = ["random", "degenerate", "dependent"]


@pytest.mark.parametrize("condition", [1e2, 1e10])
@pytest.mark.parametrize("kind", KINDS)
def test_solution_meets_the_optimality_conditions(kind, condition):
    for seed in range(250):
        program = random_program(np.random.default_rng(seed), kind, condition=condition)
        program.assert_optimal(program.solve())


@pytest.mark.parametrize("kind", KINDS)
def test_larger_programs(kind):
    for seed in range(5):
        program = random_program(np.random.default_rng(seed), kind, n=40, m=90)
        program.assert_optimal(program.solve())


@pytest.mark.parametrize("kind", KINDS)
def test_feasible_set_that_is_the_origin_alone(kind):
    """An SQP method's last subproblems look like this: every limit is zero."""
    for seed in range(200):
        program = random_program(np.random.default_rng(seed), kind)
        program.lower, program.upper = (np.where(np.isfinite(side), 0, side) for side in (program.lower, program.upper))
        program.assert_optimal(program.solve())


@pytest.mark.parametrize("kind", KINDS)
def test_infeasibility_agrees_with_linprog_and_is_certified(kind):
    verdicts = []
    for seed in range(80):
        rng = np.random.default_rng(seed)
        program = shifted(rng, random_program(rng, kind))
        verdicts.append(program.is_feasible())
        for active in (None, rng.integers(-1, 2, len(program.lower))):
            (program.assert_optimal if verdicts[-1] else program.assert_contradictory)(program.solve(active))
    assert 10 < sum(verdicts) < 70


@pytest.mark.parametrize("kind", KINDS)
def test_elastic_rows_pay_their_penalty(kind):
    paying = 0
    for seed in range(200):
        rng = np.random.default_rng(seed)
        hard = random_program(rng, kind)
        program, n = shifted(rng, hard), len(hard.gradient)
        program.penalty = np.where(rng.random(len(hard.lower)) < 0.7, 10 ** rng.uniform(-2, 4, len(hard.lower)), np.inf)
        program.penalty[:n] = np.inf
        kept = np.isinf(program.penalty)
        program.lower[kept], program.upper[kept] = hard.lower[kept], hard.upper[kept]
        for active in (None, rng.integers(-1, 2, len(kept))):
            program.assert_optimal(result := program.solve(active))
        paying += np.any(np.abs(result.multipliers) == program.penalty)
    assert paying > 100


@pytest.mark.parametrize("kind", KINDS)
def test_any_warm_start_gives_the_same_solution(kind):
    for seed in range(150):
        rng = np.random.default_rng(seed)
        program = random_program(rng, kind)
        cold = program.solve()
        for active in (cold.active, rng.integers(-1, 2, len(cold.active))):
            program.assert_optimal(warm := program.solve(active))
            assert_allclose(warm.x, cold.x, atol=1e-8)


def test_warm_start_from_the_solution_needs_no_iteration():
    for seed in range(50):
        program = random_program(np.random.default_rng(seed), n=8, m=3)
        assert program.solve(program.solve().active).iterations == 0


def test_units_of_the_rows_change_only_the_multipliers():
    for seed in range(100):
        rng = np.random.default_rng(seed)
        program = random_program(rng, "degenerate")
        n = len(program.gradient)
        units = np.append(np.ones(n), 2.0 ** rng.integers(-60, 61, len(program.rows)))
        rows, lower, upper = program.rows * units[n:, None], program.lower * units, program.upper * units
        result = replace(program, rows=rows, lower=lower, upper=upper).solve()
        program.assert_optimal(result._replace(multipliers=result.multipliers * units))


@pytest.mark.parametrize("kind", KINDS)
def test_one_object_solves_a_sequence_with_changing_rows(kernels, kind):
    statuses = set()
    for seed in range(40):
        rng = np.random.default_rng(seed)
        n, m = int(rng.integers(1, 8)), int(rng.integers(1, 10))
        program = random_program(rng, kind, n, m)
        kept = kernels.Program(program.factor, m, 10 ** rng.uniform(-1, 1, n))
        for first in [0, *rng.integers(m + 1, size=7)]:
            rows = np.vstack([program.rows[:first], (other := random_program(rng, kind, n, m)).rows[first:]])
            program = replace(other, factor=program.factor, rows=rows)
            result = kept.solve(program.gradient, rows, program.lower, program.upper, first)
            (program.assert_optimal if result.status == "solved" else program.assert_contradictory)(result)
            statuses.add(result.status)
    assert statuses == {"solved", "infeasible"}


def test_without_constraints_it_is_a_linear_solve():
    factor, gradient = np.array([[2.0, 1], [0, 3]]), np.array([1.0, -2])
    assert_allclose(nlp.solve_qp(factor, gradient).x, np.linalg.solve(factor.T @ factor, -gradient))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"factor": [[1, 0], [0, 0]]}, "zero pivot"),
        ({"factor": np.eye(3)}, "factor"),
        ({"gradient": [1, np.nan]}, "gradient"),
        ({"lower": 1, "upper": 0}, "lower <= upper"),
        ({"lower": np.inf}, "lower"),
        ({"rows": [[1, 1]], "row_upper": -np.inf}, "upper"),
        ({"rows": [[1, 1, 1]]}, "rows"),
        ({"rows": [[1, np.inf]]}, "rows"),
        ({"rows": [[1, 1]], "penalty": 0}, "positive penalties"),
        ({"active": [1, 0, 0]}, "active"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(nlp.NlpError, match=message):
        nlp.solve_qp(**{"factor": np.eye(2), "gradient": [1, 1]} | change)

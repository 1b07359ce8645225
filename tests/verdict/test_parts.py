"""Each part of the verdict, with no solver, against closed forms."""

import zlib
from pathlib import Path

import mpmath
import numpy as np
import pytest
from compiled_kernels import compiled
from pytest import approx
from scipy.optimize import rosen, rosen_der
from solver_kit import formulas

import nlp_framework as nlp
from nlp_framework.core.stops import Stop, Verdict


@pytest.fixture(scope="module")
def parts():
    return compiled(Path(__file__).with_name("parts.pyx"), "-O0")


def low(start, lower=0, upper=None):
    return {"start": start, "lower": lower, "upper": upper}


def hashed(x):
    """Uniform between -1 and 1, and repeatable."""
    return zlib.crc32(np.asarray(x).tobytes()) / 2**31 - 1


class TestFeasibility:
    def test_a_row_is_measured_by_its_own_terms(self, parts):
        problem = formulas({"x": 1, "y": 1, "far": 1e20}, "x^2 * y <= 20", minimize="x + y + far")
        assert parts.At(problem, [2, 3, 1e20]).measures()["terms"] == approx([20 + 2 * 12 + 12])

    @pytest.mark.parametrize("unit", [1e-15, 1, 1e3])
    @pytest.mark.parametrize(("share", "met"), [(1e-10, True), (1e-8, False)])
    def test_the_allowance_is_a_share_of_them(self, parts, unit, share, met):
        problem = formulas({"x": 1, "y": 1}, f"x + y >= {2 * unit}", minimize="x")
        assert (parts.At(problem, [unit, unit * (1 - share)]).measures()["worst"] < 0) == met

    def test_a_column_gives_the_size_of_a_zero(self, parts):
        problem = formulas({"x": 0, "y": 0, "far": 1e15}, "x / 1e8 + y / 1e-8 <= 2", minimize="far")
        assert parts.At(problem, [0, 0, 1e15]).measures()["sizes"] == approx([1e6, 1e-10, 1e15], rel=1e-12, abs=0)

    def test_terms_may_vanish_but_a_constant_is_not_forgiven(self, parts):
        assert parts.At(formulas({"x": 1, "y": 1}, "x * y == 0", minimize="x"), [1e-17, 1]).measures()["worst"] < 0
        hidden = formulas({"x": 1, "y": 1}, "x * y - 1e-13 >= 0", minimize="x")
        assert parts.At(hidden, [1e-20, 1]).measures()["worst"] == 2

    def test_a_slope_that_overflows_excuses_nothing(self, parts):
        assert parts.At(formulas({"x": 1}, "exp(x) <= 2", minimize="x"), [705]).measures()["worst"] == 1


class TestNoise:
    @pytest.mark.parametrize(
        "text", ["(x - 1)^2 + 1e9", "x^3 - 3 * x^2 + 3 * x - 1", "exp(x) - sqrt(x) / log1p(x)", "tan(x)^2.5 - atan(x)"]
    )
    def test_the_running_bound_holds_and_is_not_idle(self, parts, text):
        problem, shares = formulas({"x": 1}, minimize=text), []
        for x in np.random.default_rng(0).uniform(0.9, 1.1, 40):
            with mpmath.workdps(50):
                exact = eval(text.replace("^", "**"), vars(mpmath) | {"x": mpmath.mpf(x)})
                error = float(abs(problem.objective([x]) - exact))
            shares.append(error / parts.At(problem, [x]).measures()["noise"][0])
        assert 0.02 < max(shares) <= 1

    @pytest.mark.parametrize("amplitude", [1e-10, 1e-6, 1e-3])
    def test_a_table_of_differences_finds_it(self, parts, amplitude):
        problem = nlp.Problem.from_functions([1, 2], objective=lambda x: rosen(x) + amplitude * hashed(x))
        points = np.random.default_rng(0).uniform(0.5, 2, (30, 2))
        found = [parts.At(problem, x).measures()["noise"][0] for x in points]
        assert np.median(found) == approx(2 * amplitude / 3**0.5, rel=0.4)

    def test_values_that_are_rounded_are_noisy_even_at_the_minimum(self, parts):
        problem = nlp.Problem.from_functions([2, 2], objective=lambda x: round(1 + rosen(x), 5))
        assert 1e-6 < parts.At(problem, [1, 1]).measures()["noise"][0] < 3e-5

    def test_a_kink_in_the_table_is_not_noise(self, parts):
        problem = nlp.Problem.from_functions([2.0], objective=lambda x: 1 + abs(x[0] - 1))
        assert all(parts.At(problem, [1 + side]).measures()["noise"][0] < 1e-14 for side in (-3e-6, 3e-6))

    @pytest.mark.parametrize("amplitude", [1e-9, 1e-5])
    def test_differences_take_their_steps_from_it(self, parts, amplitude):
        problem = nlp.Problem.from_functions([1, 2], objective=lambda x: rosen(x) + amplitude * hashed(x))
        x = np.array([0.9, 1.1])
        best = amplitude ** (2 / 3) * 2400 ** (1 / 3)  # the least error of a central difference
        assert np.abs(parts.At(problem, x).measures()["gradient"] - rosen_der(x)).max() < 5 * best


class TestMultipliersAndDecrement:
    def test_at_a_vertex(self, parts):
        problem = formulas({"x": low(1), "y": low(1)}, "x + y <= 4", minimize="-3 * x - y")
        values, gap = parts.At(problem, [4, 0]).multipliers()
        assert values == approx([0, 2, -3]) and gap == 0

    def test_a_wrong_sign_is_refused_and_a_slack_is_priced(self, parts):
        problem = formulas({"x": low(1), "y": low(1, 1)}, minimize="-x + 5 * y")
        values, gap = parts.At(problem, [0, 1 + 1e-10]).multipliers()
        assert values == approx([0, 5]) and gap == approx(5e-10, rel=1e-5)

    @pytest.mark.parametrize(("third", "degenerate"), [("x + 2 * y <= 3", True), ("2 * x + 2 * y <= 4", False)])
    def test_a_repeated_row_is_not_degenerate(self, parts, third, degenerate):
        problem = formulas({"x": 0, "y": 0}, "x + y <= 2", "x - y <= 0", third, minimize="-2 * x - y")
        assert parts.At(problem, [1, 1]).is_degenerate() == degenerate

    @pytest.mark.parametrize("lanczos", [False, True])
    def test_the_decrement_of_a_quadratic_is_its_excess(self, parts, lanczos):
        problem = formulas({"x": 3, "y": 3}, minimize="7 + (x - 1)^2 + 5 * (x - y)^2")
        found = parts.At(problem, [2, 4]).decrement(lanczos)
        assert (found["decrease"], found["flat"]) == (approx(21), 0) and found["step"] == approx([-1, -3])

    def test_along_a_curved_constraint_it_is_the_lagrangians(self, parts):
        problem = formulas({"x": 1, "y": 0}, "x^2 + y^2 == 1", minimize="-x")
        found = parts.At(problem, [np.cos(1e-3), np.sin(1e-3)]).decrement()
        assert found["decrease"] == approx(1 - np.cos(1e-3), rel=1e-5)

    @pytest.mark.parametrize(("n", "lanczos"), [(5, False), (5, True), (2000, True)])
    def test_one_direction_that_curves_down_is_found(self, parts, n, lanczos):
        bowl = f"sum((1 + i % 7) * (x[i] - 1)^2 for i in 2..{n}) - 0.01 * (x[1] - 1)^2"
        found = parts.At(formulas({"x": {"size": n, "start": 1}}, minimize=bowl), np.ones(n)).decrement(lanczos)
        weights = np.r_[-0.01, 1 + np.arange(2, n + 1) % 7]
        assert found["flat"] == 1 and weights @ found["weakest"] ** 2 < 0


class TestRating:
    @staticmethod
    def rate(parts, left, step=1.0, objective=2.0, progress=11.0, stiffness=1.0, noise=0.0):
        yardstick = dict(objective=objective, progress=progress, stiffness=stiffness, own_stiffness=stiffness)
        return parts.rating(yardstick | {"noise": noise}, left, step)

    def test_the_smaller_of_the_objective_and_the_progress_is_the_scale(self, parts):
        assert self.rate(parts, 2e-6)["optimality"] == approx(1e-3)
        assert self.rate(parts, 11e-6, objective=1e9)["optimality"] == approx(1e-3)
        assert self.rate(parts, 1e-12, progress=0)["optimality"] == approx(1e-3)

    @pytest.mark.parametrize(
        ("left", "step", "passes"), [(1.9e-10, 1, True), (2.1e-10, 1, False), (1.9e-8, 1e-4, True), (2.1e-8, 0, False)]
    )
    def test_what_passes(self, parts, left, step, passes):
        assert self.rate(parts, left, step)["passes"] == passes

    def test_an_objective_on_its_way_to_zero_needs_a_small_step_too(self, parts):
        assert self.rate(parts, 1e-13, 1e-6, objective=1e-13)["passes"]
        assert not self.rate(parts, 1e-13, 1e-2, objective=1e-13)["passes"]
        assert self.rate(parts, 1e-17, 1, objective=1e-17)["passes"]

    def test_noise_excuses_only_what_it_hides(self, parts):
        assert self.rate(parts, 1e-4, noise=2e-4)["within_noise"] and not self.rate(parts, 3e-4, noise=2e-4)["passes"]


class TestLadder:
    @pytest.mark.parametrize("unit", [1e-18, 1e-6, 1, 1e18])
    def test_it_finds_a_well_in_any_unit(self, parts, unit):
        problem = formulas({"x": 0}, minimize=f"1 + (x / {unit})^6 - (x / {unit})^4")
        assert 1e-3 < parts.At(problem, [0]).climb([1], 0.93e-6, 1e-12)["decrease"] <= 4 / 27

    def test_it_looks_at_the_foot_of_a_cliff(self, parts):
        problem = formulas({"x": 1}, minimize="(exp(40 * (x - 4)) - 1)^2")
        assert parts.At(problem, [1]).climb([1], 1e-6, 1e-12)["decrease"] > 0.5

    @pytest.mark.parametrize(
        ("text", "linear"), [("abs(x - 1)", True), ("abs(x - 1)^1.5", False), ("(x - 1)^2", False)]
    )
    def test_it_knows_a_kink(self, parts, text, linear):
        found = parts.At(formulas({"x": 2}, minimize=text), [1]).climb([1], 1e-3, 1e-12)
        assert (found["decrease"], found["linear"]) == (0, linear)

    def test_rounding_far_out_is_no_decrease(self, parts):
        problem = formulas({"x": 1, "y": 2}, minimize="1 + (x + y) * 0.1 - x * 0.1 - y * 0.1")
        assert parts.At(problem, [1, 2]).climb([0.7, 0.3], 1e-6, 1e-12)["decrease"] == 0

    def test_only_feasible_points_count(self, parts):
        problem = formulas({"x": 0, "y": 1}, "x^2 + y^2 <= 1", minimize="-x")
        found = parts.At(problem, [0, 1]).climb([1, 0], 1e-3, 1e-12)
        assert 0.5 < found["decrease"] == approx(found["best"][0]) and np.hypot(*found["best"]) <= 1 + 1e-12

    def test_restoration_finds_the_nearest_point_or_says_that_there_is_none(self, parts):
        disc = parts.At(formulas({"x": 1, "y": 1}, "x^2 + y^2 <= 2", minimize="x"), [1, 1])
        x = disc.restore([1.001, 1.001])
        assert x == approx([1, 1], abs=1e-6) and x @ x <= 2
        assert parts.At(formulas({"x": 1}, "max(x, 0)^2 >= 1", minimize="x"), [1]).restore([-1e3]) is None


class TestKinks:
    @pytest.mark.parametrize(
        ("objective", "x", "passes"),
        [
            ("abs(x - y) + (x + y - 2)^2", [1, 1], True),
            ("abs(x - y) + (x + y - 2)^2", [1.01, 1.01], False),
            ("abs(x - 1) - 1.01 * (x - 1) + (y - 1)^2 + (x - 1)^2", [1, 1], False),
            ("-abs(x - 1) + (x - 1) + (y - 1)^2 + (x - 1)^2", [1, 1], False),
            ("max(x + y, 3 - 2 * x + y, 3 + x - 2 * y)", [1, 1], True),
            ("max(x + y, 3 - 2 * x + y, 1.5 + x - y / 2) + (x - 1) + (y - 1)", [1, 1], False),
            ("max(x + y, 3 - 2 * x + y, 3 + x - 2 * y) - 2 * x", [1, 1], False),
            ("max(1 + (x - 1) + 3 * (y - 1), x + 6 * (y - 1), 2 - x - 7 * (y - 1))", [1, 1], False),
            ("where(x < 1, 1 - x, 2 * (x - 1)) + (y - 1)^2", [1, 1], True),
            ("abs(x^2 + y^2 - 2) - x - y", [1, 1], True),
            # Three switches in two dimensions, and only the edge along the third goes down.
            ("abs(x - 1) + abs(y - 1) + 9 * abs(x - y) - 1.5 * (x + y)", [1, 1], False),
            ("abs(x - y) * 9 + abs(x - 1) + abs(y - 1) - 1.5 * (x + y)", [1, 1], False),
            ("abs(x - 1) + abs(y - 1) + 9 * abs(x - y) - 0.5 * (x + y)", [1, 1], True),
            # The graph knows of no switch in a norm.
            ("sqrt((x - 1)^2 + (y - 1)^2) + 0.6 * x + 0.7 * y", [1, 1], True),
            ("sqrt((x - 1)^2 + 1e4 * (x - y)^2) + 0.6 * x + 0.7 * y", [1, 1], False),
        ],
    )
    def test_a_kink_is_a_minimum_if_no_side_goes_down(self, parts, objective, x, passes):
        found = parts.At(formulas({"x": 3, "y": 2}, minimize=objective), x).examine()
        assert found["passes"] == passes == (found["decrease"] < 1e-12)

    @pytest.mark.parametrize(("pull", "passes"), [(0.5, True), (1.5, False)])
    def test_in_a_constraint(self, parts, pull, passes):
        problem = formulas({"x": 0.1, "y": 0.1}, "abs(x) + abs(y) <= 1", minimize=f"(x - 2)^2 + (y + {pull})^2")
        assert parts.At(problem, [1, 0]).examine()["passes"] == passes

    def test_a_switch_in_an_unused_branch_is_no_kink(self, parts):
        found = parts.At(formulas({"x": 3}, minimize="max(abs(x - 1), 5 + (x - 1)^2)"), [1]).examine()
        assert found["passes"] and not found["at_kink"]


class TestWitnesses:
    @pytest.mark.parametrize(
        ("objective", "x", "constraints", "unbounded"),
        [
            ("-x + y^2", [100, 0], [], True),
            ("-log(x) + y^2", [100, 0], [], True),
            ("log(x) + y^2", [1e-3, 0], [], True),
            ("-exp(x)", [40, 1], [], True),
            ("-x", [100, 1e4], ["y == x^2"], True),
            ("-log(x) - log(y) + (x - y)^2", [1e30, 1e30], [], True),
            ("x^-0.02 + y^2", [1e6, 0], [], False),
            ("-log(x) + x / 1e60", [100, 1], [], False),
            ("log(x + 1e-60)", [1e-3, 1], [], False),
            ("-exp(x)", [40, 1], ["x <= 1e4"], False),
            ("-x * y", [100, 100], ["x + y <= 1e40"], False),
            ("-x^3", [100, 1], ["x^2 + y^2 <= 10001"], False),
        ],
    )
    def test_unbounded(self, parts, objective, x, constraints, unbounded):
        problem = formulas({"x": low(1), "y": 1}, *constraints, minimize=objective)
        assert parts.At(problem, x).has_no_end() == unbounded

    def test_a_farkas_vector_is_checked(self, parts):
        rows = ["x + y >= 3", "x - y >= 0"]
        at = parts.At(formulas({"x": low(0, 0, 1), "y": 0}, *rows, minimize="x"), [0, 0])
        assert at.is_empty() and at.is_contradiction([1, 1])
        assert not any(map(at.is_contradiction, ([1, 0.9], [1, 0], [-1, -1], [0, 0])))
        assert not parts.At(formulas({"x": low(0, 0, 1.5), "y": 0}, *rows, minimize="x"), [0, 0]).is_empty()

    @pytest.mark.parametrize(
        ("constraints", "prospect"),
        [
            (["x^2 + y^2 <= 1", "(x - 3)^2 + y^2 <= 1"], "settled"),
            (["exp(x) <= -1"], "settled"),
            (["x * y == 1"], "feasible"),
            (["x^3 * y^3 <= -1e30"], "feasible"),
            (["exp(30 * (x - 9)) == 1", "x + y == 0"], "feasible"),
        ],
    )
    def test_infeasible(self, parts, constraints, prospect):
        problem = formulas({"x": 0, "y": 0}, *constraints, minimize="x")
        found, x = parts.At(problem, [0, 0]).descend()
        values = problem.constraints(x)
        terms = np.abs(values) + np.abs(problem.constraint_jacobian(x)) @ np.abs(x)
        met = np.all(np.maximum(problem.constraint_lower - values, values - problem.constraint_upper) <= 1e-9 * terms)
        assert found == prospect and met == (prospect == "feasible")


class TestJudge:
    BOWL = formulas({"x": 0}, "x^2 <= 9", minimize="(x - 2)^2 + 1")

    @pytest.mark.parametrize(
        ("x", "stop", "verdict"),
        [
            (2, Stop.FINISHED, Verdict.CONVERGED),
            (2, Stop.GAVE_UP, Verdict.CONVERGED),
            (2, Stop.MAX_ITERATIONS, Verdict.ACCEPTABLE),
            (2 + 5e-6, Stop.NO_PROGRESS, Verdict.ACCEPTABLE),
            (2, Stop.CALLBACK, Verdict.INTERRUPTED),
            (1, Stop.FINISHED, Verdict.STALLED),
            (1, Stop.MAX_ITERATIONS, Verdict.LIMIT),
            (1, Stop.UNDEFINED, Verdict.FAILED),
            (1, Stop.UNBOUNDED, Verdict.STALLED),
            (5, Stop.INFEASIBLE_NONLINEAR, Verdict.STALLED),
            (5, Stop.INFEASIBLE_LINEAR, Verdict.STALLED),
        ],
    )
    def test_the_table(self, parts, x, stop, verdict):
        assert parts.decide(self.BOWL, [x], stop)[0] == verdict

    def test_a_feasible_point_that_was_seen_forbids_infeasible(self, parts):
        needle = formulas({"x": 0}, "x^2 / 1e4 + 1 - 9 * exp(-1e6 * (x - 37.7)^2) <= 0", minimize="x")
        assert parts.decide(needle, [0], Stop.GAVE_UP) == (Verdict.INFEASIBLE, Stop.INFEASIBLE_NONLINEAR)
        assert parts.decide(needle, [0], Stop.INFEASIBLE_NONLINEAR, best=[37.7])[0] == Verdict.STALLED

    def test_a_plateau_passes_only_if_nothing_lower_is_known(self, parts):
        needle = formulas({"x": 1}, minimize="1 - exp(-1e6 * (x - 37.7)^2)")
        assert parts.decide(needle, [1], Stop.FINISHED)[0] == Verdict.CONVERGED
        assert parts.decide(needle, [1], Stop.FINISHED, best=[37.7])[0] == Verdict.STALLED

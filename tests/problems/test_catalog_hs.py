"""The Hock-Schittkowski catalog against S2MPJ, an independent coding of the same problems."""

from functools import cache
from pathlib import Path

import numpy as np
import pytest

import nlp_framework as nlp

FOLDER = Path(__file__).parents[2] / "problems" / "hs"
NUMBERS = sorted(int(path.stem) for path in FOLDER.glob("*.yaml"))
# S2MPJ writes some constants, such as 1/3 and 4 + 3 sqrt(2), to ten digits.
TOLERANCE = 1e-9


@cache
def s2mpj(number):
    library = pytest.importorskip("optiprofiler.problem_libs.s2mpj", reason="needs the 'cutest' extra")
    return library.s2mpj_load(f"HS{number}")


def sample(oracle, seed):
    """Two points near the start and two spread over the bounds, and a typical size for each variable."""
    rng = np.random.default_rng(seed)
    centre = np.clip(oracle.x0, oracle.xl, oracle.xu)
    reach = np.maximum(np.abs(centre), 1)
    near = np.maximum(oracle.xl, centre - reach / 2), np.minimum(oracle.xu, centre + reach / 2)
    wide = np.maximum(oracle.xl, centre - 3 * reach), np.minimum(oracle.xu, centre + 3 * reach)
    return [rng.uniform(*box) for box in (near, near, wide, wide)], wide[1] - wide[0]


def slacks(values, jacobian, lower, upper):
    """Each finite limit as an inequality s >= 0: one row that holds s and its gradient. An equality gives two."""
    above = np.column_stack([values - lower, jacobian])[np.isfinite(lower)]
    below = np.column_stack([upper - values, -jacobian])[np.isfinite(upper)]
    return np.vstack([above, below])


def our_slacks(problem, x):
    jacobian = np.reshape(problem.constraint_jacobian(x), (-1, len(x)))
    rows = slacks(problem.constraints(x), jacobian, problem.constraint_lower, problem.constraint_upper)
    return np.vstack([slacks(x, np.eye(len(x)), problem.lower, problem.upper), rows])


def their_slacks(oracle, x):
    rows = [slacks(x, np.eye(len(x)), oracle.xl, oracle.xu)]
    for values, jacobian, lower in [
        (oracle.aub @ x - oracle.bub, oracle.aub, -np.inf),
        (oracle.aeq @ x - oracle.beq, oracle.aeq, 0.0),
        (oracle.cub(x), oracle.jcub(x), -np.inf),
        (oracle.ceq(x), oracle.jceq(x), 0.0),
    ]:
        if len(values):
            rows.append(slacks(values, jacobian, np.full(len(values), lower), np.zeros(len(values))))
    return np.vstack(rows)


def distance(ours, theirs):
    """The largest difference of (..., point, value and gradient) arrays, relative to the size at each point."""
    size = np.maximum(np.abs(theirs).max(axis=-1), np.finfo(float).tiny)
    return (np.abs(ours - theirs).max(axis=-1) / size).max(axis=-1)


def differences(problem, oracle, seed):
    """The relative differences in the objective and in the constraints, the latter paired off in any order."""
    from scipy.optimize import linear_sum_assignment

    points, sizes = sample(oracle, seed)
    units = np.r_[1, sizes]
    ours = np.array([np.r_[problem.objective(x), problem.gradient(x)] for x in points]) * units
    theirs = np.array([np.r_[oracle.fun(x), oracle.grad(x)] for x in points]) * units
    objective = distance(ours, theirs)

    ours = np.stack([our_slacks(problem, x) for x in points], axis=1) * units
    theirs = np.stack([their_slacks(oracle, x) for x in points], axis=1) * units
    if len(ours) != len(theirs):
        return objective, np.inf
    apart = distance(ours[:, None], theirs[None, :])
    return objective, apart[linear_sum_assignment(apart)].max(initial=0)


def test_the_catalog_holds_at_least_100_problems():
    assert len(NUMBERS) >= 100


@pytest.mark.parametrize("number", NUMBERS)
def test_problem_is_the_same_as_in_s2mpj(number):
    problem, oracle = nlp.load(f"hs/{number}"), s2mpj(number)
    np.testing.assert_allclose(problem.start, oracle.x0, rtol=1e-14)
    objective, constraints = differences(problem, oracle, seed=number)
    assert objective <= TOLERANCE
    assert constraints <= TOLERANCE


@pytest.mark.parametrize(
    ("number", "right", "wrong"),
    [
        (71, "+ x[3]\n", "+ x[2]\n"),
        (71, ">= 25", "<= 25"),
        (71, "== 40", "<= 40"),
        (71, "upper: 5", "upper: 5.000001"),
        (83, "0.0021813", "0.0021814"),
        (84, "476470.3222", "476470.4222"),
        (108, "  - x[9]^2 <= 1\n", "  - x[3]^2 + x[4]^2 <= 1\n"),
    ],
)
def test_a_slip_of_the_pen_is_noticed(tmp_path, number, right, wrong):
    text = (FOLDER / f"{number}.yaml").read_text()
    assert text.count(right) == 1
    path = tmp_path / "mistyped.yaml"
    path.write_text(text.replace(right, wrong))
    assert max(differences(nlp.load(path), s2mpj(number), seed=number)) > TOLERANCE


def is_strict_minimum(oracle, x):
    """The second-order sufficient conditions, from S2MPJ's functions alone."""
    from scipy.linalg import null_space
    from scipy.optimize import nnls

    rows = their_slacks(oracle, x)
    active = rows[:, 0] < 1e-8
    normals = rows[active, 1:]
    multipliers, residual = nnls(normals.T, oracle.grad(x))
    if rows[:, 0].min() < -1e-8 or residual > 1e-7:
        return False

    def slope(point):
        return oracle.grad(point) - multipliers @ their_slacks(oracle, point)[active, 1:]

    equalities = np.array([any(np.array_equal(-normal, other) for other in normals) for normal in normals])
    free = null_space(normals[equalities | (multipliers > 1e-6)]).T
    curvature = np.array([free @ (slope(x + 1e-5 * step) - slope(x - 1e-5 * step)) / 2e-5 for step in free])
    return not len(free) or np.linalg.eigvalsh(curvature).min() > 1e-3


# The best known point, and the higher one that the standard start leads to, with whether that is a minimum.
BELOW_THE_USUAL = {
    20: ([0.5, np.sqrt(3) / 2], [-0.5, np.sqrt(3) / 2], True),
    47: ([0.6770043949, 0.7260894727, 1.2154912142, 1.7513294192, 1.4770952856], [1] * 5, False),
    55: ([0, 4 / 3, 5 / 3, 1, 2 / 3, 1 / 3], [1, 5 / 3, 1 / 3, 0, 1 / 3, 5 / 3], True),
}


@pytest.mark.parametrize("number", BELOW_THE_USUAL)
def test_the_reference_is_the_lower_minimum(number):
    reference, oracle = nlp.load(f"hs/{number}").reference, s2mpj(number)
    best, usual = (np.array(x, dtype=float) for x in BELOW_THE_USUAL[number][:2])
    assert is_strict_minimum(oracle, best) and not is_strict_minimum(oracle, (best + usual) / 2)
    assert reference.objective == pytest.approx(oracle.fun(best), rel=1e-8)
    assert their_slacks(oracle, usual)[:, 0].min() > -1e-14
    assert is_strict_minimum(oracle, usual) == BELOW_THE_USUAL[number][2]
    assert reference.local_minima[0] == pytest.approx(oracle.fun(usual), rel=1e-12)


def test_no_catalog_lists_a_minimum_better_than_its_reference():
    for problem in map(nlp.load, nlp.problems()):
        if problem.reference is not None:
            sign, best = -1 if problem.maximize else 1, problem.reference.objective
            assert all(sign * value > sign * best for value in problem.reference.local_minima), problem.name

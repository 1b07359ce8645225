"""The sparse catalog against S2MPJ, the values published with COPS, and the optimality conditions."""

import pickle
from collections import Counter

import numpy as np
import pytest
import yaml
from nlp_problems.sparse import FOLDER, instances
from scipy.integrate import solve_bvp
from scipy.linalg import null_space
from scipy.optimize import nnls

import nlp_framework as nlp

NAMES = sorted(path.stem for path in FOLDER.glob("*.yaml"))


def content(name):
    return yaml.safe_load((FOLDER / f"{name}.yaml").read_text(encoding="utf-8"))


def sizes(name):
    return [instance for instance in instances() if instance.name == name]


def ipopt_answer(name, n, folder):
    pytest.importorskip("casadi", reason="needs the 'peers' extra")
    from benchmarks.speed.ipopt import Ipopt

    ipopt = Ipopt(FOLDER / f"{name}.yaml", n, folder)
    return ipopt.solve(ipopt.solver(tol=1e-11, acceptable_tol=1e-9, compl_inf_tol=1e-13, bound_relax_factor=0))


def test_the_catalog_is_listed_and_has_every_kind_of_problem():
    assert [name for name in nlp.problems() if name.startswith("sparse/")] == [f"sparse/{name}" for name in NAMES]
    kinds = Counter()
    for problem in (nlp.load(f"sparse/{name}") for name in NAMES):
        ranges = problem.constraint_upper - problem.constraint_lower
        kind = "inequalities" if ranges.any() else "equalities" if len(ranges) else "bounds" * problem.shape.bounded
        kinds[kind, problem.shape.least_squares] += 1
    assert kinds.total() >= 22
    assert set(kinds) == {("inequalities", False)} | {
        (kind, least_squares) for kind in ("", "bounds", "equalities") for least_squares in (False, True)
    }


@pytest.mark.parametrize("name", NAMES)
def test_the_table_has_three_sizes_and_the_first_is_the_file(name):
    problem, rows = nlp.load(f"sparse/{name}"), sizes(name)
    assert problem.description and content(name)["source"]
    assert [row.variables for row in rows] == pytest.approx([300, 3000, 30000], rel=0.05)
    assert rows[0][1:] == (content(name)["constants"]["n"], problem.n, problem.reference.objective)


def test_a_size_in_the_table_has_its_reference_and_no_other_size_has_one():
    row = sizes("torsion")[1]
    problem = nlp.load("sparse/torsion", n=row.n)
    for copy in (problem, pickle.loads(pickle.dumps(problem))):
        assert (copy.name, copy.n, copy.reference.objective) == ("torsion", row.variables, row.objective)
    for other in (
        nlp.load("sparse/torsion", n=5),
        nlp.load("sparse/torsion", n=row.n, h=0.5),
        nlp.Problem.from_dict(problem.to_dict(), n=5),
    ):
        assert other.reference is None or other.reference.objective is None
    assert nlp.load("sparse/bratu", n=5).reference.objective == 0


def test_the_harness_judges_a_larger_size_by_the_table():
    @nlp.solver("stays")
    def stays(run):
        return run.start

    row = sizes("torsion")[1]
    study = nlp.benchmark("sparse/torsion", stays, constants={"n": row.n})
    assert [problem.target for problem in study.problems.values()] == [row.objective]


def slacks(problem, x):
    """Rows of a slack and its gradient: for the equalities, and for each finite side of the rest. Bounds count too."""
    jacobian = np.reshape(problem.constraint_jacobian(x), (-1, len(x)))
    values, slopes = np.r_[x, problem.constraints(x)], np.vstack([np.eye(len(x)), jacobian])
    lower, upper = np.r_[problem.lower, problem.constraint_lower], np.r_[problem.upper, problem.constraint_upper]
    above, below = np.column_stack([values - lower, slopes]), np.column_stack([upper - values, -slopes])
    equal = lower == upper
    return above[equal], np.vstack([above[~equal & np.isfinite(lower)], below[~equal & np.isfinite(upper)]])


def faults(problem, x):
    """How far x is from feasible, from a KKT point and from a minimum, with multipliers that are found here."""
    sign = -1 if problem.maximize else 1
    equalities, inequalities = slacks(problem, x)
    gradient, tangents = sign * problem.gradient(x), null_space(equalities[:, 1:])
    # Stationarity along the equalities, and complementarity, as one least-squares problem in multipliers >= 0.
    matrix = np.vstack([(inequalities[:, 1:] @ tangents).T, np.diag(inequalities[:, 0])])
    target = np.r_[gradient @ tangents, np.zeros(len(inequalities))]
    signed, residual = nnls(matrix, target) if len(inequalities) else (np.empty(0), np.linalg.norm(target))
    free = np.linalg.lstsq(equalities[:, 1:].T, gradient - signed @ inequalities[:, 1:], rcond=None)[0]

    def slope(point):
        equal, unequal = slacks(problem, point)
        return sign * problem.gradient(point) - free @ equal[:, 1:] - signed @ unequal[:, 1:]

    directions = null_space(np.vstack([equalities, inequalities[inequalities[:, 0] < 1e-5]])[:, 1:]).T
    products = np.reshape(
        [(slope(x + 1e-5 * step) - slope(x - 1e-5 * step)) / 2e-5 for step in directions], (-1, len(x))
    )
    curvatures = np.linalg.eigvalsh(products @ directions.T)
    return (
        max(np.abs(equalities[:, 0]).max(initial=0), -inequalities[:, 0].min(initial=0)),
        residual / max(1, np.linalg.norm(gradient)),
        -curvatures.min(initial=0) / curvatures.max(initial=1),
    )


@pytest.mark.parametrize("name", NAMES)
def test_the_reference_is_the_value_at_a_minimum(name, tmp_path):
    """Ipopt only proposes the point. It is judged with the framework's own functions, which Ipopt never saw."""
    problem = nlp.load(f"sparse/{name}")
    x = ipopt_answer(name, sizes(name)[0].n, tmp_path).point["x"].full().ravel()
    assert problem.objective(x) == pytest.approx(problem.reference.objective, rel=1e-8, abs=1e-12)
    assert max(faults(problem, x)) < 1e-7


def test_the_conditions_refuse_what_is_no_minimum():
    circle = nlp.Problem.from_dict(
        {"parameters": {"x": [1, 1]}, "minimize": "x[1]", "constraints": ["x[1]^2 + x[2]^2 == 1"]}
    )
    disc = nlp.Problem.from_dict(
        {"parameters": {"x": [1, 1]}, "minimize": "x[1]", "constraints": ["x[1]^2 + x[2]^2 <= 1"]}
    )
    for problem, x, wrong in [
        (circle, [-1, 0], [False, False, False]),
        (circle, [-2, 0], [True, False, False]),
        (circle, [0, 1], [False, True, False]),
        (circle, [1, 0], [False, False, True]),
        (disc, [1, 0], [False, True, False]),
        (disc, [-0.9, 0], [False, True, False]),
    ]:
        assert [fault > 1e-7 for fault in faults(problem, np.array(x, dtype=float))] == wrong


@pytest.mark.parametrize(
    ("name", "n", "published"),
    [
        ("robot", 200, 9.14138),
        ("minsurf", 50, 2.51488),
        ("rocket", 400, 1.01283),
        ("steering", 200, 0.554577),
        ("torsion", 50, -0.418087),
    ],
)
def test_the_minimum_is_that_of_the_cops_report(name, n, published, tmp_path):
    """The report prints six digits, from solvers at their default tolerances, so five can be relied on."""
    assert ipopt_answer(name, n, tmp_path).objective == pytest.approx(published, rel=1e-5)


@pytest.mark.parametrize(("name", "published"), [("catmix", -4.80556e-2), ("gasoil", 5.2366e-3)])
def test_another_discretisation_tends_to_the_value_of_the_cops_report(name, published):
    assert sizes(name)[-1].objective == pytest.approx(published, abs=1e-7)


def test_the_channel_tends_to_the_solution_of_its_differential_equation():
    t = np.linspace(0, 1, 50)
    flow = solve_bvp(
        lambda _, u: np.vstack([u[1:], 10 * (u[1] * u[2] - u[0] * u[3])]),
        lambda left, right: [left[0], left[1], right[0] - 1, right[1]],
        t,
        np.zeros((4, len(t))),
        tol=1e-7,
        max_nodes=10_000,
    )
    assert sizes("channel")[-1].objective == pytest.approx(flow.y[2, 0], rel=1e-7)


def twin(name, n, cutest):
    pytest.importorskip("optiprofiler", reason="needs the 'cutest' extra")
    problem = nlp.load(f"sparse/{name}", n=n)
    return problem, nlp.load(f"cutest:{cutest}", n=problem.n), np.random.default_rng(n).uniform(0.2, 1, problem.n)


@pytest.mark.parametrize(
    ("name", "n", "cutest"),
    [
        ("chained-rosenbrock", 10, "LUKVLE1"),
        ("chained-powell", 3, "LUKVLE3"),
        ("broyden-banded", 6, "LUKVLE6"),
        ("brown-inequalities", 5, "LUKVLI10"),
        ("broyden-tridiagonal", 10, "BROYDN3DLS"),
    ],
)
def test_problem_is_the_same_as_in_s2mpj(name, n, cutest):
    ours, theirs, x = twin(name, n, cutest)
    np.testing.assert_allclose(ours.start, theirs.start)
    assert ours.objective(x) == pytest.approx(theirs.objective(x), rel=1e-12)
    for mine, other in zip(slacks(ours, x), slacks(theirs, x), strict=True):
        np.testing.assert_allclose(mine, other, atol=1e-12)


@pytest.mark.parametrize(
    ("name", "cutest"),
    [
        ("chained-hs46", "LUKVLE11"),
        ("chained-hs48-inequalities", "LUKVLI13"),
        ("chained-hs50", "LUKVLE15"),
        ("chained-hs52", "LUKVLE17"),
        ("chained-hs53-inequalities", "LUKVLI18"),
    ],
)
def test_a_chain_has_the_start_and_the_objective_of_s2mpj(name, cutest):
    """S2MPJ shifts each link's constraints by their own number and not by the link's length, so those differ."""
    ours, theirs, x = twin(name, 4, cutest)
    np.testing.assert_allclose(ours.start, theirs.start)
    assert ours.objective(x) == pytest.approx(theirs.objective(x), rel=1e-12)


def test_freudenstein_and_roth_has_the_objective_of_s2mpj():
    ours, theirs, x = twin("freudenstein-roth", 10, "FREUROTH")
    assert ours.objective(x) == pytest.approx(theirs.objective(x), rel=1e-12)


def test_the_bearing_has_the_objective_of_s2mpj():
    pytest.importorskip("optiprofiler", reason="needs the 'cutest' extra")
    ours, theirs = nlp.load("sparse/bearing", n=6), nlp.load("cutest:JNLBRNG1", pt=8, py=8)
    x, with_boundary = np.random.default_rng(0).uniform(0, 1, (6, 6)), theirs.lower.copy()
    with_boundary[theirs.lower < theirs.upper] = x.T.ravel()
    assert ours.objective(x.ravel()) == pytest.approx(theirs.objective(with_boundary), rel=1e-12)

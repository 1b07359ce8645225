"""The sparse factor, against dense eigenvalues and solves, and on large matrices whose inertia is known from theory."""

import numpy as np
import pytest
from compiled_kernels import SOURCE, compiled
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.sparse import diags, eye, hstack, kron, vstack

from nlp_framework.linalg.analysis import Analysis
from nlp_framework.linalg.ldl import SymmetricFactor
from nlp_framework.linalg.sparse import full_pattern, pattern_of
from nlp_framework.linalg.watch import Watch


class Factored:
    def __init__(self, matrix, hollow=None, threshold=None):
        self.matrix = sparse.csr_matrix(matrix)
        lower, n = sparse.tril(self.matrix).tocoo(), matrix.shape[0]
        self.pattern, places = pattern_of(np.r_[lower.row, :n], np.r_[lower.col, :n], n, n)
        self.entries = np.bincount(places, np.r_[lower.data, np.zeros(n)], self.pattern.size)
        self.analysis = Analysis(self.pattern, hollow)
        self.factor = SymmetricFactor(self.analysis)
        if threshold is not None:
            self.factor.threshold = threshold
        assert self.factor.factor_array(self.entries)
        self.inertia = self.factor.positive, self.factor.negative, self.factor.zero

    def check(self, *inertia):
        """The inertia, and the residual of a system that has a solution."""
        assert self.inertia == inertia
        known = np.cos(np.arange(self.analysis.n)) / np.sqrt(np.maximum(abs(self.matrix.diagonal()), 1))
        b = self.matrix @ known
        x, _ = self.factor.solve_refined_array(self.entries, b, 1e-14)
        assert abs(self.matrix @ x - b).max() <= 1e-9 * (abs(self.matrix) @ (abs(x) + abs(known))).max()
        return self


def kkt(hessian, jacobian, corner=None):
    m, n = jacobian.shape
    hollow = np.arange(n + m) >= n if corner is None else None
    return Factored(sparse.bmat([[hessian, jacobian.T], [jacobian, corner]]), hollow)


def stencil(weights, n):
    return diags(weights, range(len(weights)), (n - len(weights) + 1, n), "csr", float)


def laplacian(n, dimensions=2):
    line = diags([-1.0, 2.0, -1.0], [-1, 0, 1], (n, n))
    return line if dimensions == 1 else sparse.kronsum(laplacian(n, dimensions - 1), line)


def random_kkt(rng, curvature=1.0):
    n = rng.integers(1, 70)
    m, density = rng.integers(n + 1), rng.choice([1.5 / n, 3 / n, 0.3, 1])
    rows = rng.normal(size=(n + m, n)) * (rng.random((n + m, n)) < density)
    matrix = np.block([[curvature * (rows[:n] + rows[:n].T), rows[n:].T], [rows[n:], np.zeros((m, m))]])
    return matrix, np.arange(n + m) >= n


def inertia_of(matrix):
    """None if an eigenvalue is neither plainly zero nor plainly not."""
    values = np.linalg.eigvalsh(matrix)
    if not ((abs(values) > 1e-13) & (abs(values) < 1e-4)).any():
        return (values > 1e-8).sum(), (values < -1e-8).sum(), (abs(values) < 1e-8).sum()
    return None


@pytest.mark.usefixtures("instruction_set")
@pytest.mark.parametrize("threshold", [None, 0.5])
@pytest.mark.parametrize("curvature", [0, 1])
def test_random_matrices_of_which_many_are_singular(curvature, threshold):
    rng, singular = np.random.default_rng(curvature), 0
    for trial in range(60):
        matrix, hollow = random_kkt(rng, curvature)
        if inertia := inertia_of(matrix):
            Factored(matrix, hollow if trial % 3 else None, threshold).check(*inertia)
            singular += inertia[2] > 0
    assert singular > 10


@pytest.mark.usefixtures("instruction_set")
@pytest.mark.parametrize("diagonal", [0, 1, 100])
@pytest.mark.parametrize("n", [2, 3, 4, 5, 31, 33, 64, 150])
def test_dense_matrices_need_no_refinement(n, diagonal):
    rng = np.random.default_rng(n)
    lower, b = np.tril(rng.normal(size=(n, n)), -1), rng.normal(size=n)
    matrix = lower + lower.T + diagonal * np.diag(rng.normal(size=n))
    factored = Factored(matrix).check(*inertia_of(matrix))
    assert_allclose(factored.factor.solve_array(b), np.linalg.solve(matrix, b), rtol=1e-7, atol=1e-9)


def test_scaling_changes_neither_the_inertia_nor_the_solution():
    rng, tried = np.random.default_rng(2), 0
    for _ in range(80):
        matrix, hollow = random_kkt(rng)
        matrix += np.diag(~hollow * rng.normal(size=len(matrix)))
        inertia, scale, x = inertia_of(matrix), 10 ** rng.uniform(-6, 6, len(matrix)), rng.normal(size=len(matrix))
        if inertia and not inertia[2]:
            factored = Factored(matrix * scale * scale[:, None], hollow)
            found, error = factored.factor.solve_refined_array(factored.entries, scale * (matrix @ x), 1e-15)
            assert factored.inertia == inertia and error < 1e-13
            assert_allclose(found * scale, x, atol=1e-6)
            tried += 1
    assert tried > 30


@pytest.mark.parametrize("size", [1e-300, 1e-30, 1, 1e300])
def test_the_smallest_matrices_at_any_magnitude(size):
    assert Factored(np.array([[-size]])).factor.solve_array([size]) == pytest.approx([-1])
    assert Factored(size * np.array([[0, 1], [1, 0]])).factor.solve_array([size, 2 * size]) == pytest.approx([2, 1])
    assert Factored(size * np.ones((3, 3))).inertia == (1, 0, 2)


def test_an_empty_row_counts_as_zero_and_its_component_is_zero():
    factored = Factored(np.diag([2.0, 0, -4]))
    assert factored.inertia == (1, 1, 1)
    assert_array_equal(factored.factor.solve_array([2, 5, 2]), [1, 0, -0.5])
    assert Factored(np.zeros((1, 1))).inertia == (0, 0, 1)
    assert Factored(np.zeros((0, 0))).factor.solve_array([]).size == 0


@pytest.mark.parametrize("weights", [[1, -1], [1, -2, 1]])
@pytest.mark.parametrize("n", [15_000, 500_000])
def test_ill_conditioned_rows_are_not_dependent(weights, n):
    rows = stencil(weights, n)
    factored = kkt(eye(n), rows).check(n, rows.shape[0], 0)
    assert factored.analysis.entries < 10 * factored.analysis.n


@pytest.mark.parametrize("weights", [[1, -1], [1, -2, 1]])
def test_dependent_rows_among_ill_conditioned_ones(weights):
    n = 15_000
    rows = stencil(weights, n)
    m = rows.shape[0]
    kkt(eye(n), vstack([rows, 0.3 * rows[n // 2] + 0.9 * rows[n // 2 + 1]])).check(n, m, 1)
    kkt(eye(n), vstack([rows, 0.3 * rows])).check(n, m, m)


@pytest.mark.parametrize("decades", [0, 3])
def test_the_balances_of_a_network_are_dependent_though_rounding_piles_up(decades):
    rng, side = np.random.default_rng(0), 120
    step = stencil([1, -1], side)
    balances = vstack([kron(eye(side), step), kron(step, eye(side))]).T
    m, n = balances.shape
    kkt(diags(10 ** rng.uniform(-decades, decades, n)), diags(rng.uniform(0.5, 2, m)) @ balances).check(n, m - 1, 1)
    Factored(0.1 * balances @ balances.T).check(m - 1, 0, 1)
    Factored(0.1 * balances @ balances.T + 1e-13 * eye(m)).check(m, 0, 0)


def test_barrier_terms_of_any_size():
    rng, n = np.random.default_rng(0), 900
    barrier = diags(np.r_[10 ** rng.uniform(-10, 25, n), np.ones(n)])
    rows = hstack([laplacian(30), -eye(n) / n])
    kkt(barrier, rows).check(2 * n, n, 0)
    kkt(barrier, rows, -diags(10 ** rng.uniform(-25, 25, n))).check(2 * n, n, 0)


@pytest.mark.parametrize("curvature", [0, 1e-12, 1])
def test_delays_do_not_pile_up_at_dense_rows(curvature):
    """If they did, the last front would not fit in memory."""
    n = 100_000
    rows = sparse.csr_matrix(np.random.default_rng(0).uniform(0.5, 2, (3, n)))
    factored = kkt(curvature * eye(n), rows).check(*((n, 3, 0) if curvature else (3, 3, n - 3)))
    assert factored.analysis.entries < 15 * n and factored.factor.delays < 3 * n


@pytest.mark.parametrize("curvature", [0, 1e-12])
def test_delays_do_not_cascade_along_a_chain(curvature):
    n = 20_000
    total = sparse.csr_matrix(np.random.default_rng(0).uniform(0.5, 2, (1, n)))
    rows = sparse.bmat([[stencil([1, -1], n), 1e-3 * eye(n - 1)], [total, None]])
    factored = kkt(curvature * eye(2 * n - 1), rows).check(*((2 * n - 1, n, 0) if curvature else (n, n, n - 1)))
    assert factored.factor.delays < 10 * n


def test_very_many_children_delay_rows_into_one_front():
    n = 4000
    rng = np.random.default_rng(0)
    rows = sparse.csr_matrix(rng.uniform(0.5, 2, (6, n)) * (rng.random((6, n)) < 0.5))
    kkt(0 * eye(n), rows).check(6, 6, n - 6)
    kkt(1e-10 * eye(n), rows).check(n, 6, 0)


def test_the_rows_of_a_stencil_find_their_partners():
    n = 40**2
    assert kkt(eye(2 * n) / n, hstack([laplacian(40), -eye(n) / n])).check(2 * n, n, 0).factor.delays == 0
    assert kkt(0 * eye(n), laplacian(40), -eye(n)).check(n, n, 0).factor.delays == 0


def test_the_threshold_gives_way_when_delays_are_expensive():
    n = 70**2
    assert kkt(1e-12 * eye(2 * n), hstack([3 * n * laplacian(70), -eye(n)])).check(2 * n, n, 0).factor.delays < n


def test_fill_is_small():
    """A band in the natural order would hold 1,000,000 and 3,200,000 numbers."""
    assert Factored(laplacian(100)).check(100**2, 0, 0).analysis.entries < 300_000
    assert Factored(laplacian(20, 3)).check(20**3, 0, 0).analysis.entries < 800_000


def test_hubs_are_ordered_last():
    side = 100
    sums = vstack([kron(eye(side), np.ones((1, side))), kron(np.ones((1, side)), eye(side))])
    assert kkt(eye(side**2), sums).check(side**2, 2 * side - 1, 1).analysis.entries < 10 * side**2
    groups = kron(eye(30), np.random.default_rng(0).normal(size=(200, 3)))
    assert kkt(0 * eye(90), groups, -eye(6000)).check(90, 6000, 0).analysis.entries < 10 * 6000


def test_hubs_along_a_chain_stay_in_their_places():
    n = 20_000
    rows = hstack([stencil([1, -1], n + 1), kron(eye(200), np.ones((100, 1))) / n])
    assert kkt(eye(n + 201), rows).check(n + 201, n, 0).analysis.entries < 25 * n


def test_a_result_does_not_depend_on_what_came_before():
    rng = np.random.default_rng(0)
    for _ in range(20):
        first = Factored(*random_kkt(rng))
        b, other = rng.normal(size=first.analysis.n), SymmetricFactor(first.analysis)
        other.factor_array(first.entries * 10 ** rng.uniform(-30, 30, len(first.entries)))
        other.solve_array(b * np.nan)
        other.factor_array(first.entries)
        assert_array_equal(other.solve_array(b), first.factor.solve_array(b))


def test_refinement_against_a_nearby_matrix():
    factored, b = Factored(laplacian(6)), np.cos(np.arange(36))
    rows, columns = factored.pattern.coordinates()
    nearby, shifted = factored.entries + 1e-3 * (rows == columns), laplacian(6).toarray() + 1e-3 * np.eye(36)
    rough, error = factored.factor.solve_refined_array(nearby, b, 1)
    assert_array_equal(rough, factored.factor.solve_array(b))
    assert error == pytest.approx(max(abs(b - shifted @ rough) / (abs(shifted) @ abs(rough) + abs(b))), rel=0.01)
    x, error = factored.factor.solve_refined_array(nearby, b, 1e-14)
    assert error <= 1e-14
    assert_allclose(x, np.linalg.solve(shifted, b), atol=1e-12)
    x, error = factored.factor.solve_refined_array(-factored.entries, b, 1e-14)
    assert error > 0.1 and np.isfinite(x).all()
    assert factored.factor.solve_refined_array(nearby, 0 * b, 0)[1] == 0
    assert factored.factor.solve_refined_array(nearby, b * np.nan, 0)[1] == np.inf


@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf])
def test_an_entry_that_is_not_finite_is_a_failure(value):
    factored = Factored(laplacian(2))
    for place in range(len(factored.entries)):
        assert not factored.factor.factor_array(np.where(np.arange(8) == place, value, factored.entries))
        assert not factored.factor.out_of_memory and np.isnan(factored.factor.solve_array(np.ones(4))).all()
    assert factored.factor.factor_array(factored.entries)


def test_the_watch_stops_the_analysis_and_the_factor():
    rewind = compiled(SOURCE.with_name("sparse_kernels.pyx"), "-O0").rewind
    grid, dense = Factored(laplacian(150)), Factored(np.eye(200) + 1)
    broken = Analysis(grid.pattern, None, rewind(Watch(), -1))
    assert grid.analysis.complete and not broken.complete
    assert not SymmetricFactor(broken).factor_array(grid.entries)
    for each in grid, dense:
        watch = rewind(Watch(), -1)
        factor = SymmetricFactor(each.analysis, watch)
        assert not factor.factor_array(each.entries) and not factor.out_of_memory
        rewind(watch, np.inf)
        assert factor.factor_array(each.entries) and factor.positive == each.analysis.n


def test_bad_arguments_are_refused():
    with pytest.raises(ValueError, match="must be square"):
        Analysis(full_pattern(2, 3))
    with pytest.raises(ValueError, match="row 0 of the lower triangle"):
        Analysis(full_pattern(2, 2))
    with pytest.raises(ValueError, match="row 1 of the lower triangle"):
        Analysis(pattern_of([0, 1], [0, 0], 2, 2)[0])
    with pytest.raises(ValueError, match="hollow has shape"):
        Analysis(full_pattern(2, 2, lower=True), [True])
    with pytest.raises(ValueError, match=r"\(3,\) is needed"):
        SymmetricFactor(Analysis(full_pattern(2, 2, lower=True))).factor_array([1, 2])

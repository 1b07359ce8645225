"""Times of the sparse symmetric factor on model matrices: python benchmarks/sparse_factor.py [name[:size] ...]"""

import sys
import time
from collections.abc import Callable

import numpy as np
from scipy import sparse

from nlp_framework.linalg.analysis import Analysis
from nlp_framework.linalg.ldl import SymmetricFactor
from nlp_framework.linalg.sparse import Pattern, pattern_of

Model = tuple[sparse.spmatrix, np.ndarray | None]  # a matrix, and its hollow rows


def lower_triangle(matrix: sparse.spmatrix) -> tuple[Pattern, np.ndarray]:
    lower, n = sparse.tril(matrix).tocoo(), matrix.shape[0]
    pattern, places = pattern_of(np.r_[lower.row, :n], np.r_[lower.col, :n], n, n)
    return pattern, np.bincount(places, np.r_[lower.data, np.zeros(n)], pattern.size)


def kkt(hessian: sparse.spmatrix, jacobian: sparse.spmatrix) -> Model:
    m, n = jacobian.shape
    return sparse.bmat([[hessian, jacobian.T], [jacobian, None]]), np.arange(n + m) >= n


def least_squares(jacobian: sparse.spmatrix) -> Model:
    m, n = jacobian.shape
    jacobian = jacobian @ sparse.diags(1 / sparse.linalg.norm(jacobian, axis=0))
    return sparse.bmat([[1e-6 * sparse.eye(n), jacobian.T], [jacobian, -sparse.eye(m)]]), None


def stencil(weights: list[float], n: int) -> sparse.spmatrix:
    return sparse.diags(weights, range(len(weights)), (n - len(weights) + 1, n), dtype=float)


def barrier(n: int, seed: int) -> np.ndarray:
    """As near a solution: large for the variables at a bound, which come in runs, and small for the others."""
    held = np.sin(np.arange(n) * 20 / n + seed) > 0.5
    return np.where(held, 1e3, 1e-7) * 10 ** np.random.default_rng(seed).uniform(-1, 1, n)


def chain(n: int) -> Model:
    h, t = 1 / n, np.linspace(0, 1, n + 1)
    y, slope = 1 + 8 * t * (t / 2 - 0.25), 8 * (t - 0.25)
    arc = np.hypot(1, slope)
    cross, ends = sparse.diags(h * slope / arc), sparse.eye(n + 1).tocsr()[[0, n]]
    hessian = sparse.bmat([[None, cross], [cross, sparse.diags(h * (y + 1) / arc**3)]])
    rise = [stencil([-1, 1], n + 1), stencil([-h / 2, -h / 2], n + 1)]
    return kkt(hessian, sparse.bmat([rise, [None, sparse.csr_matrix(h * slope / arc)], [ends, None]]))


def rocket(n: int) -> Model:
    h, ones = 0.1 / n, np.ones((n, 1))
    step, mean, at = stencil([-1, 1], n + 1), stencil([h, h], n + 1), sparse.eye(n + 1).tocsr()
    jacobian = sparse.bmat(
        [
            [step, -mean, None, None, -h * ones],
            [-90 * mean, step + 30 * mean, 2 * mean, -mean, -2 * h * ones],
            [None, None, step, 2 * mean, 7 * h * ones],
            [at[0], None, None, None, None],
            [None, at[0], None, None, None],
            [None, None, at[[0, n]], None, None],
        ]
    )
    local = h * np.array([[900, -90, 9, 0], [-90, 30, -1, 0], [9, -1, 1, 0.1], [0, 0, 0.1, 0]])
    states = sparse.kron(sparse.csr_matrix(local), at) + sparse.diags(np.r_[np.zeros(3 * n + 3), barrier(n + 1, 0)])
    duration = np.full((1, 4 * n + 4), h)
    return kkt(sparse.bmat([[states, duration.T], [duration, [[1.0]]]]), jacobian)


def laplacian(n: int) -> Model:
    line = sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (n, n))
    return sparse.kronsum(line, line), None


def poisson(n: int) -> Model:
    area = 1 / (n + 1) ** 2
    hessian = sparse.diags(np.r_[area + barrier(n * n, 1), 1e-3 * area + barrier(n * n, 2)])
    return kkt(hessian, sparse.hstack([laplacian(n)[0], -area * sparse.eye(n * n)]))


def bratu(n: int) -> Model:
    return least_squares(laplacian(n)[0] * (n + 1) - 6 / (n + 1) * sparse.eye(n * n))


def bundle(n: int) -> Model:
    points = 15 * n
    point = np.tile(np.repeat(np.arange(points), 4), 2)
    camera = (point + np.tile([0, 1, 2, 5], 2 * points)) % n
    columns = np.c_[camera[:, None] + n * np.arange(6), 6 * n + point[:, None] + points * np.arange(3)]
    entries = np.random.default_rng(0).normal(size=columns.size)
    return least_squares(sparse.csr_matrix((entries, (np.repeat(np.arange(len(point)), 9), columns.ravel()))))


def differences(n: int) -> Model:
    return kkt(sparse.eye(n), stencil([1, -2, 1], n))


def dense(n: int) -> Model:
    matrix = np.random.default_rng(0).normal(size=(n, n))
    return sparse.coo_matrix(matrix + matrix.T), None


MODELS = {model.__name__: model for model in (chain, rocket, laplacian, poisson, bratu, bundle, differences, dense)}
USUAL = "chain:166 chain:20000 rocket:8571 laplacian:173 poisson:122 bratu:173 bundle:600 differences:30000 dense:2000"


def milliseconds(action: Callable[[], object]) -> float:
    """The least processor time in half a second of tries."""
    times: list[float] = []
    while sum(times) < 0.5 and len(times) < 200:
        start = time.process_time()
        action()
        times.append(time.process_time() - start)
    return 1e3 * min(times)


def report(case: str) -> None:
    name, size = case.split(":")
    matrix, hollow = MODELS[name](int(size))
    pattern, entries = lower_triangle(matrix)
    analysis = Analysis(pattern, hollow)
    factor, b = SymmetricFactor(analysis), np.random.default_rng(0).normal(size=analysis.n)
    actions = lambda: Analysis(pattern, hollow), lambda: factor.factor_array(entries), lambda: factor.solve_array(b)
    times = "".join(f"{milliseconds(action):10.3f}" for action in actions)
    errors = "".join(f"{factor.solve_refined_array(entries, b, tolerance)[1]:9.0e}" for tolerance in (1, 1e-14))
    sizes = f"{analysis.n:9}{analysis.entries:9.2g}{analysis.flops:9.2g}"
    print(f"{case:20}{sizes}{times}{errors}{factor.delays:8}  {factor.positive}, {factor.negative}, {factor.zero}")


if __name__ == "__main__":
    print(f"{'':20}    order     in L    flops   analyse    factor     solve    error  refined  delays  inertia")
    for case in sys.argv[1:] or USUAL.split():
        report(case)

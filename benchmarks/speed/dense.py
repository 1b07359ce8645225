"""Large dense problems, as NumPy callables that both sides share."""

import time
from collections.abc import Callable, Iterator
from functools import partial
from statistics import geometric_mean
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, least_squares, minimize

import nlp_framework as nlp
from benchmarks.speed.timing import Row, side_by_side


class Squares:
    """A sum of squares."""

    start: np.ndarray

    def residuals(self, x: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def objective(self, x: np.ndarray) -> float:
        values = self.residuals(x)
        return float(values @ values)


class Cubic(Squares):
    """Residuals A x + x^3 / 10 - b, half as many again as the parameters. The Hessian costs a matrix product."""

    def __init__(self, n: int) -> None:
        rng = np.random.default_rng(n)
        self.n, self.start = n, np.zeros(n)
        self.matrix = np.vstack([np.eye(n), np.zeros((n // 2, n))]) + rng.normal(size=(n + n // 2, n)) / (2 * n**0.5)
        self.target = 2 * rng.normal(size=n + n // 2)
        self.rows = rng.normal(size=(n // 20, n))

    def residuals(self, x: np.ndarray) -> np.ndarray:
        values = self.matrix @ x - self.target
        values[: self.n] += x**3 / 10
        return values

    def jacobian(self, x: np.ndarray) -> np.ndarray:
        slopes = self.matrix.copy()
        slopes[range(self.n), range(self.n)] += 0.3 * x * x
        return slopes

    def gradient(self, x: np.ndarray) -> np.ndarray:
        values = self.residuals(x)
        return 2 * (values @ self.matrix + 0.3 * x * x * values[: self.n])

    def hessian(self, x: np.ndarray) -> np.ndarray:
        slopes = self.jacobian(x)
        return 2 * (slopes.T @ slopes + np.diag(0.6 * x * self.residuals(x)[: self.n]))


class Trigonometric(Squares):
    """Fletcher and Powell's square system A sin x + B cos x = b."""

    def __init__(self, n: int) -> None:
        rng = np.random.default_rng(n)
        self.sines, self.cosines = rng.normal(size=(2, n, n)) / n**0.5
        self.sines += 2 * np.eye(n)
        root = rng.uniform(-1, 1, n)
        self.target = self.sines @ np.sin(root) + self.cosines @ np.cos(root)
        self.start = root + rng.uniform(-0.3, 0.3, n)

    def residuals(self, x: np.ndarray) -> np.ndarray:
        return self.sines @ np.sin(x) + self.cosines @ np.cos(x) - self.target

    def jacobian(self, x: np.ndarray) -> np.ndarray:
        return self.sines * np.cos(x) - self.cosines * np.sin(x)


class Softplus(Squares):
    """A fit of log(1 + exp(A x)) to noisy data, with three rows to a parameter."""

    def __init__(self, n: int) -> None:
        rng = np.random.default_rng(n)
        self.matrix, self.start = rng.normal(size=(3 * n, n)) / n**0.5, np.zeros(n)
        self.target = np.logaddexp(0, self.matrix @ rng.normal(size=n)) + 0.01 * rng.normal(size=3 * n)

    def residuals(self, x: np.ndarray) -> np.ndarray:
        return np.logaddexp(0, self.matrix @ x) - self.target

    def jacobian(self, x: np.ndarray) -> np.ndarray:
        return self.matrix / (1 + np.exp(-self.matrix @ x))[:, None]


class Wells:
    """x'Qx / 2 + sum(x^4 / 4 + sin 2x) with Q indefinite: far from convex, with a cheap Hessian."""

    def __init__(self, n: int) -> None:
        rng = np.random.default_rng(n)
        square = rng.normal(size=(n, n)) / (8 * n) ** 0.5
        self.matrix, self.start = square + square.T, rng.normal(size=n)

    def objective(self, x: np.ndarray) -> float:
        return float(x @ self.matrix @ x / 2 + np.sum(x**4 / 4 + np.sin(2 * x)))

    def gradient(self, x: np.ndarray) -> np.ndarray:
        return self.matrix @ x + x**3 + 2 * np.cos(2 * x)

    def hessian(self, x: np.ndarray) -> np.ndarray:
        curvatures = self.matrix.copy()
        curvatures[np.diag_indices(len(x))] += 3 * x * x - 4 * np.sin(2 * x)
        return curvatures


class Smoother:
    """A robust fit log(1 + (x - b)^2) + cosh x under a quadratic prior whose eigenvalues span four decades."""

    def __init__(self, n: int) -> None:
        rng = np.random.default_rng(n)
        basis = np.linalg.qr(rng.normal(size=(n, n)))[0] * np.logspace(-1, 1, n)
        self.matrix, self.target, self.start = basis @ basis.T, 3 * rng.normal(size=n), 2 * rng.normal(size=n)

    def objective(self, x: np.ndarray) -> float:
        return float(x @ self.matrix @ x / 2 + np.sum(np.log1p((x - self.target) ** 2) + np.cosh(x)))

    def gradient(self, x: np.ndarray) -> np.ndarray:
        gap = x - self.target
        return self.matrix @ x + 2 * gap / (1 + gap * gap) + np.sinh(x)

    def hessian(self, x: np.ndarray) -> np.ndarray:
        curvatures, square = self.matrix.copy(), (x - self.target) ** 2
        curvatures[np.diag_indices(len(x))] += 2 * (1 - square) / (1 + square) ** 2 + np.cosh(x)
        return curvatures


PEERS = {"levmar": "`least_squares`", "quasi-newton": "BFGS", "trust-region": "trust-exact", "sqp": "SLSQP"}
FAMILIES = {"levmar": (Cubic, Trigonometric, Softplus), "trust-region": (Cubic, Wells, Smoother)}
# The best of so many rounds counts. The other pairs take seconds at 1,000 parameters, and run once.
ROUNDS = 3
QUICK = {("trust-region", Cubic), ("trust-region", Smoother)}


class Outcome(NamedTuple):
    ours: float
    theirs: float
    share: float  # of our time, in the problem's functions
    status: str
    gap: float  # the peer's objective less ours, relative to ours or to 1


def arguments(case: Any, solver: str) -> tuple[list[str], dict[str, Any], Callable[[], Any]]:
    """The functions that we are given, the constraints, and the peer's call."""
    if solver == "levmar":
        return ["residuals", "jacobian"], {}, partial(least_squares, case.residuals, case.start, case.jacobian)
    names, peer = ["objective", "gradient"], partial(minimize, case.objective, case.start, jac=case.gradient)
    if solver == "quasi-newton":
        return names, {}, partial(peer, method="BFGS")
    if solver == "trust-region":
        return [*names, "hessian"], {}, partial(peer, method="trust-exact", hess=case.hessian)
    ball = NonlinearConstraint(lambda x: x @ x, -np.inf, case.n / 2, jac=lambda x: 2 * x)
    limits = {"bounds": Bounds(-1.5, 1.5), "constraints": [LinearConstraint(case.rows, 0, 0), ball]}
    return names, limits, partial(peer, method="SLSQP", **limits, options={"maxiter": 1000})


def compare(case: Any, solver: str, rounds: int) -> Outcome:
    names, limits, peer = arguments(case, solver)
    found: dict[str, Any] = {}
    inside: list[float] = []

    def timed(function: Callable[[np.ndarray], Any], x: np.ndarray) -> Any:
        began = time.perf_counter()
        value = function(x)
        inside.append(time.perf_counter() - began)
        return value

    def ours() -> None:
        inside.clear()
        began = time.perf_counter()
        given: dict[str, Any] = {name: partial(timed, getattr(case, name)) for name in names}
        found["ours"] = nlp.solve(nlp.Problem.from_functions(case.start, **given, **limits), solver)
        found["share"] = sum(inside) / (time.perf_counter() - began)

    our_time, their_time = side_by_side([(ours, lambda: found.update(theirs=peer()))], rounds)
    result = found["ours"]
    gap = (case.objective(found["theirs"].x) - result.objective) / max(abs(result.objective), 1)
    return Outcome(our_time, their_time, found["share"], str(result.status), gap)


def row(n: int, solver: str, families: tuple[type, ...], target: float) -> Row:
    outcomes = [compare(kind(n), solver, ROUNDS if n < 500 or (solver, kind) in QUICK else 1) for kind in families]
    notes = [
        ", ".join(sorted({each.status for each in outcomes})),
        f"the peer's objective is {', '.join(f'{each.gap:+.0e}' for each in outcomes)} from ours",
    ]
    if len(outcomes) > 1:
        ratios, shares = [each.theirs / each.ours for each in outcomes], [each.share for each in outcomes]
        notes[:0] = [
            f"{len(outcomes)} problems, with ratios from {min(ratios):.2f} to {max(ratios):.2f}",
            f"{min(shares):.0%} to {max(shares):.0%} of our time is in the user's functions",
        ]
    return Row(
        f"Dense, {n:,} parameters, `{solver}`",
        f"SciPy {PEERS[solver]}, the same derivatives",
        geometric_mean(each.ours for each in outcomes),
        geometric_mean(each.theirs for each in outcomes),
        target,
        "; ".join(notes),
    )


def problems() -> Iterator[Row]:
    for solver in PEERS:
        yield row(200, solver, (Cubic,), 0)
    for solver in PEERS:
        yield row(1000, solver, FAMILIES.get(solver, (Cubic,)), 2 if solver in FAMILIES else 0)

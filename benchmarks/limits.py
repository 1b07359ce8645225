"""How long each solver can take to notice Ctrl-C and `max_seconds`, on dense problems of 3,000 parameters.

    python benchmarks/limits.py [--size N] [--seconds S] [--problems NAME ...] [--solvers NAME ...]

A timer's signal is always pending, so its handler runs whenever Ctrl-C would be noticed. `gap` is the longest processor
time between two such moments, and `late` the processor time that the solve took after its deadline.
"""

import argparse
import signal
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

import nlp_framework as nlp

TICK = 0.01
VARIANTS = ["sqp[hessian=exact]", "sqp[hessian=gauss-newton]", "quasi-newton[update=bfgs]", "dogleg[hescal=1]"]


def callables(n: int, squares: bool = False, exact: bool = True, **limits: Any) -> nlp.Problem:
    """Residuals that each depend on every parameter. Their sum of squares is not convex at the start."""
    rng = np.random.default_rng(0)
    a, b = rng.standard_normal((n, n)) / np.sqrt(n), 0.5 * rng.standard_normal(n)
    gram = a.T @ a

    def residuals(x: np.ndarray) -> np.ndarray:
        return a @ x + np.sin(3 * x) - b

    if squares:
        functions: dict[str, Any] = {"residuals": residuals}
        functions |= {"jacobian": lambda x: a + np.diag(3 * np.cos(3 * x))} if exact else {}
    else:
        functions = {"objective": lambda x: x @ (gram @ x) / 2 + np.sum(np.cos(3 * x)) - b @ x}
        functions |= {"gradient": lambda x: gram @ x - 3 * np.sin(3 * x) - b}
        functions |= {"hessian": lambda x: gram - np.diag(9 * np.cos(3 * x))} if exact else {}
    return nlp.Problem.from_functions(rng.uniform(0.1, 1, n), **functions, **limits)


def rows(n: int) -> np.ndarray:
    return np.random.default_rng(1).standard_normal((n // 3, n)) / np.sqrt(n)


def curved(n: int) -> NonlinearConstraint:
    a = rows(n)
    return NonlinearConstraint(
        lambda x: a @ x**2, 0.1, 0.1, jac=lambda x: 2 * a * x, hess=lambda x, weights: np.diag(2 * weights @ a)
    )


def formulas(n: int, **content: Any) -> nlp.Problem:
    """The mean of all the parameters makes the Hessian dense."""
    parameters = {"x": {"size": n, "start": "0.55 + 0.45 * sin(i)"}}
    return nlp.Problem.from_dict({"parameters": parameters, "define": {"mean": f"sum(x) / {n}"}, **content})


PROBLEMS: dict[str, Callable[[int], nlp.Problem]] = {
    "general": callables,
    "gradient": lambda n: callables(n, exact=False),
    "squares": lambda n: callables(n, squares=True),
    "differenced": lambda n: callables(n, squares=True, exact=False),
    "bounded": lambda n: callables(n, squares=True, bounds=Bounds(0.3, 0.8)),
    "linear": lambda n: callables(n, squares=True, constraints=[LinearConstraint(rows(n), -np.inf, 0)]),
    "nonlinear": lambda n: callables(n, constraints=[curved(n)]),
    "formula": lambda n: formulas(n, minimize=f"sum(cos(3 * x[i] + mean) + x[i]^2 for i in 1..{n})"),
    "formula-squares": lambda n: formulas(
        n, residuals=["mean - 0.2", f"sin(3 * x[i]) + x[i] * x[i + 1] - cos(i) for i in 1..{n - 1}"]
    ),
    "formula-constrained": lambda n: formulas(
        n,
        minimize=f"sum(cos(3 * x[i] + mean) + x[i]^2 for i in 1..{n})",
        constraints=["mean^2 <= 0.5", f"x[i] * x[i + 1] == 0.3 for i in 1..{n // 3}"],
    ),
}


def measure(problem: nlp.Problem, solver: str, seconds: float) -> str:
    moments = [(time.monotonic(), time.process_time())]
    signal.signal(signal.SIGALRM, lambda *_: moments.append((time.monotonic(), time.process_time())))
    signal.setitimer(signal.ITIMER_REAL, TICK, TICK)
    try:
        result = nlp.solve(problem, solver, max_seconds=seconds)
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
    wall, spent = np.array([*moments, (time.monotonic(), time.process_time())]).T
    gaps, late = np.diff(spent), spent[-1] - np.interp(wall[0] + seconds, wall, spent)
    where = wall[gaps.argmax()] - wall[0]
    return f"gap {gaps.max():5.2f} s at {where:4.1f}  late {late:5.2f} s  {result.iterations:4} steps  {result.stop}"


def main() -> None:
    built_in = [solver.name for solver in nlp.solvers() if solver.function.__module__.startswith("nlp_solvers")]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", type=int, default=3000)
    parser.add_argument("--seconds", type=float, default=2)
    parser.add_argument("--problems", nargs="+", choices=list(PROBLEMS), default=list(PROBLEMS))
    parser.add_argument("--solvers", nargs="+", default=built_in + VARIANTS)
    arguments = parser.parse_args()
    for name in arguments.problems:
        problem = PROBLEMS[name](arguments.size)
        for solver in arguments.solvers:
            try:
                print(f"{name:20} {solver:26} {measure(problem, solver, arguments.seconds)}", flush=True)
            except nlp.UnsupportedProblem:
                continue
            except nlp.ProblemError as error:
                print(f"{name:20} {solver:26} {error}")


if __name__ == "__main__":
    main()

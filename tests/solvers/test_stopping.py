"""Time can run out, or Ctrl-C come, at any reading of the clock. An alarm picks the reading, so nothing is timed."""

import numpy as np
import pytest
from compiled_kernels import stopping  # noqa: F401
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint
from solver_kit import VARIANTS

import nlp_framework as nlp
from nlp_framework.solving.engine import resolve

MOST_AFTER = 40  # readings of the clock after the stop, by which every loop must have seen it


def dense_fit(n, kind):
    rng = np.random.default_rng(0)
    a, b, rows = rng.standard_normal((n, n)) / np.sqrt(n), rng.standard_normal(n), rng.standard_normal((n // 3, n))
    start = rng.uniform(0.3, 0.8, n)
    limits = {
        "free": {},
        "bounds": {"bounds": Bounds(0.3, 0.8)},
        "linear": {"constraints": [LinearConstraint(rows, -np.inf, rows @ start)]},
        "nonlinear": {"constraints": [NonlinearConstraint(lambda x: rows @ x**2, 1, 1, jac=lambda x: 2 * rows * x)]},
    }[kind]

    def jacobian(x):
        return a + np.diag(3 * np.cos(3 * x))

    def residuals(x):
        return a @ x + np.sin(3 * x) - b

    def hessian(x):
        return 2 * jacobian(x).T @ jacobian(x) - np.diag(18 * residuals(x) * np.sin(3 * x))

    return nlp.Problem.from_functions(start, residuals=residuals, jacobian=jacobian, hessian=hessian, **limits)


def solve(problem, name, alarm, **limits):
    solver, options = resolve(name, {})

    @nlp.solver("alarmed", needs=solver.needs, handles=solver.handles, storage=solver.storage)
    def alarmed(run):
        alarm.listen_to(run)
        return solver(run, **options)

    return nlp.solve(problem, alarmed, **limits)


@pytest.mark.parametrize("name", [*VARIANTS, "l-bfgs"])
def test_a_run_that_is_stopped_anywhere_ends_at_once_and_says_why(stopping, name):  # noqa: F811
    for kind in ("free", "bounds", "linear", "nonlinear"):
        problem, whole = dense_fit(60, kind), stopping.Alarm()
        if resolve(name, {})[0].objection(problem) or (kind == "nonlinear" and name.endswith(("=bfgs]", "=dfp]"))):
            continue
        solve(problem, name, whole, max_iterations=2)
        for last in np.unique(np.linspace(1, whole.readings // 2, 5).astype(int)):
            result = solve(problem, name, stopping.Alarm(last))
            assert result.stop == "max_seconds" and not result.success, (kind, last)
            assert result.iterations <= 40 and np.isfinite(result.x).all(), (kind, last)
            alarm = stopping.Alarm(last, KeyboardInterrupt)
            with pytest.raises(KeyboardInterrupt):
                solve(problem, name, alarm)
            assert alarm.readings <= last + MOST_AFTER, (kind, last)


@pytest.mark.parametrize(
    ("name", "kind", "cubic_phases"),
    [
        ("dls", "free", 1),  # the damped factor
        ("levmar", "bounds", 2),  # and the reduced one
        ("quasi-newton", "linear", 0.25),  # the changes to the working set
        ("sqp[hessian=gauss-newton]", "free", 2),  # the damping, and the loading of the factor
        ("sqp[hessian=exact]", "nonlinear", 3),  # the reduced Hessian, the coupling and the factor
    ],
)
def test_the_clock_is_read_at_every_row_of_a_cubic_phase(stopping, name, kind, cubic_phases):  # noqa: F811
    n, alarm, counts = 400, stopping.Alarm(), []
    solve(dense_fit(n, kind), name, alarm, max_iterations=1, callback=lambda _: counts.append(alarm.readings))
    assert counts[-1] >= 0.9 * cubic_phases * n

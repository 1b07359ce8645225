"""The conformance checks that every solver should pass: `nlp.check` and `nlp check`."""

from functools import partial
from numbers import Real

from nlp_framework.conformance.checks import checks_for
from nlp_framework.conformance.isolation import HUNG, run_isolated
from nlp_framework.conformance.large_checks import solves_by_products, takes_products
from nlp_framework.conformance.report import CheckReport
from nlp_framework.conformance.subject import Subject
from nlp_framework.errors import PluginError
from nlp_framework.registry.plugins import registry
from nlp_framework.registry.solver import Solver
from nlp_framework.solving.engine import resolve

__all__ = ["CheckReport", "check"]


def check(solver: str | Solver, *, timeout: float = 20.0, **options: object) -> CheckReport:
    """Check that a solver solves easy problems, keeps to bounds and limits, survives NaN and repeats exactly.

    One with sparse storage must also solve large problems, and one that takes Hessian-vector products is tried on them.
    The checks run in a child process, each for at most `timeout` seconds, so a crash or a hang is a failed check.
    `options` are the solver's. In a test: `report = nlp.check(solver)`, then `assert report.passed, report`.
    """
    if not isinstance(timeout, Real) or not 0 < timeout <= 1e6:
        raise PluginError(f"The timeout must be above 0 and at most 1e6 seconds, not {timeout!r:.60}.")
    registry.discover()
    found, options = resolve(solver, options)
    found.check_options(options)
    subject = Subject(found, options)
    tasks = [(name, partial(function, subject)) for name, function in checks_for(found)]
    done = run_isolated(tasks, float(timeout))
    if not any(check.detail.startswith(HUNG) for check in done):
        (products,) = run_isolated([("", partial(takes_products, subject))], float(timeout))
        if products.status == "passed":
            done += run_isolated([("solves-by-products", partial(solves_by_products, subject))], float(timeout))
    return CheckReport(found.name, tuple(done))

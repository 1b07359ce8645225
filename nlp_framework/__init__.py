"""Nonlinear least-squares and nonlinear-programming solvers as plugins, and a harness that compares them fairly.

The names in `__all__` are the public interface. Everything else may change.
"""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from nlp_framework.api import solve
from nlp_framework.core.iterate import Iterate, RunStopped
from nlp_framework.core.python_run import Run
from nlp_framework.errors import DataError, NlpError, PluginError, ProblemError, UnsupportedProblem
from nlp_framework.inference.fit import Fit
from nlp_framework.problem.definition import Reference
from nlp_framework.problem.problem import Problem
from nlp_framework.registry.hooks import hookimpl
from nlp_framework.registry.options import Range
from nlp_framework.registry.plugins import PluginWarning, register, solvers, unregister
from nlp_framework.registry.solver import Solver, solver
from nlp_framework.registry.sources import FolderCatalog, load, problems
from nlp_framework.solving.result import Evaluations, Result, Status

if TYPE_CHECKING:
    from nlp_framework.conformance import check
    from nlp_framework.fitting import Fits, fit, fit_many
    from nlp_framework.harness.benchmark import benchmark
    from nlp_framework.harness.study import Study
    from nlp_framework.linalg.quadratic import solve_qp
    from nlp_framework.problem.derivative_check import check_derivatives
    from nlp_framework.scipy_compat import curve_fit, scipy_method

__version__ = "0.1.0"

__all__ = [
    "DataError",
    "Evaluations",
    "Fit",
    "Fits",
    "FolderCatalog",
    "Iterate",
    "NlpError",
    "PluginError",
    "PluginWarning",
    "Problem",
    "ProblemError",
    "Range",
    "Reference",
    "Result",
    "Run",
    "RunStopped",
    "Solver",
    "Status",
    "Study",
    "UnsupportedProblem",
    "benchmark",
    "check",
    "check_derivatives",
    "curve_fit",
    "fit",
    "fit_many",
    "get_include",
    "hookimpl",
    "load",
    "problems",
    "register",
    "scipy_method",
    "solve",
    "solve_qp",
    "solver",
    "solvers",
    "unregister",
]

# Imported on first use, so that a plain solve starts quickly.
_LAZY = {
    "Study": "harness.study",
    "benchmark": "harness.benchmark",
    "check": "conformance",
    "solve_qp": "linalg.quadratic",
    "Fits": "fitting",
    "fit": "fitting",
    "fit_many": "fitting",
    "curve_fit": "scipy_compat",
    "scipy_method": "scipy_compat",
    "check_derivatives": "problem.derivative_check",
}


def _import_lazily(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
    globals()[name] = getattr(import_module(f"{__name__}.{_LAZY[name]}"), name)
    return globals()[name]


if not TYPE_CHECKING:  # a type checker would let any misspelt name through
    __getattr__ = _import_lazily


def __dir__() -> list[str]:
    return sorted(__all__)


def get_include() -> str:
    """The folder to put on the include paths of Cython and the C compiler, to build a plugin."""
    return str(Path(__file__).parent.parent)

"""A worker on another machine: a fresh interpreter, to which the solvers and problems are sent.

`python -m nlp_framework.harness.remote DESCRIPTOR GROUP` serves one connection.
"""

import pickle
import sys
import tempfile
import types
from collections.abc import Callable, Mapping
from importlib import metadata
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from nlp_framework.errors import PluginError
from nlp_framework.harness.fingerprints import is_library
from nlp_framework.harness.plan import Plan
from nlp_framework.harness.runner import Runner
from nlp_framework.harness.suite import Entrant
from nlp_framework.harness.worker import serve
from nlp_framework.problem.problem import FormulaProblem, Problem
from nlp_framework.registry.hooks import PROJECT
from nlp_framework.registry.plugins import registry
from nlp_framework.registry.solver import Solver


def pack_solvers(plan: Plan) -> bytes:
    """A plugin file travels as its source, an installed solver as its name, and any other by value."""
    sources = {module.__name__: (path.name, path.read_bytes()) for path, module in registry._files.items()}
    homes = _installed_packages() | sources.keys()

    def portable(solver: Solver) -> str | Solver:
        home = getattr(solver.function, "__module__", "").partition(".")[0]
        if home in homes and registry.by_name.get(solver.name) is solver:
            return solver.name
        return Solver(solver.function, solver.name, solver.needs, solver.handles, ())

    solvers = {solver: portable(solver) for _, solver, _ in plan.entrants}
    entrants = [(label, solvers[solver], options) for label, solver, options in plan.entrants]
    return pickle.dumps((sources, _by_value(entrants, "The solvers"), plan.settings["repeats"]))


def pack_problem(problem: Problem) -> bytes:
    if isinstance(problem, FormulaProblem):
        return pickle.dumps(problem)  # its formulas, with the data inline
    return _by_value(problem, f"The problem '{problem.name}'")


def _installed_packages() -> set[str]:
    return {entry.module.partition(".")[0] for entry in metadata.entry_points(group=PROJECT)}


def _by_value(content: Any, what: str) -> bytes:
    """With the code of the user's own modules, which the other machine lacks."""
    import cloudpickle

    elsewhere = _installed_packages() | {module.__name__ for module in registry._files.values()}
    elsewhere |= cloudpickle.list_registry_pickle_by_value()
    own = [
        module
        for name, module in list(sys.modules.items())
        if type(module) is types.ModuleType and module.__name__ == name
        if name.partition(".")[0] not in elsewhere and not is_library(module)
        if str(getattr(module, "__file__", "")).endswith(".py")
    ]
    for module in own:
        cloudpickle.register_pickle_by_value(module)
    try:
        return cloudpickle.dumps(content)
    except Exception as error:
        raise PluginError(f"{what} cannot be sent to the cluster: {error}. Put the code in a plugin file.") from None
    finally:
        for module in own:
            cloudpickle.unregister_pickle_by_value(module)


class Service:
    """Answers ("solvers", payload) and ("problem", position, payload) with "" or what went wrong, and "run"."""

    runner: Runner

    def __call__(self, request: str, *arguments: Any) -> Any:
        if request == "run":
            return self.runner.run(*arguments)
        actions: dict[str, Callable[..., None]] = {"solvers": self._take_solvers, "problem": self._take_problem}
        try:
            actions[request](*arguments[:-1])
        except Exception as error:
            return f"{type(error).__name__}: {error}"
        return ""

    def _take_solvers(self, payload: bytes) -> None:
        sources, packed, repeats = pickle.loads(payload)
        _load_plugins(sources)
        entrants = [
            Entrant(label, registry.solver(solver) if isinstance(solver, str) else solver, options)
            for label, solver, options in pickle.loads(packed)
        ]
        self.runner = Runner({}, entrants, repeats)

    def _take_problem(self, position: int, payload: bytes) -> None:
        self.runner.problems[position] = pickle.loads(payload)


def _load_plugins(sources: Mapping[str, tuple[str, bytes]]) -> None:
    for module_name, (file_name, source) in sources.items():
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, file_name)
            path.write_bytes(source)
            registry.register(path)
            # Also under the name that it has at home, by which its functions and classes are pickled.
            sys.modules[module_name] = registry._files[path.resolve()]


if __name__ == "__main__":
    serve(Connection(int(sys.argv[1])), int(sys.argv[2]), Service(), one_thread=False)

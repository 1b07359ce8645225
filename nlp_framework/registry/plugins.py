"""The registry: finds plugins, and looks up the solvers and problem sources that they offer."""

import importlib.util
import os
import threading
import warnings
from hashlib import sha256
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import pluggy

from nlp_framework.errors import PluginError, suggestion
from nlp_framework.registry import hooks
from nlp_framework.registry.hooks import ProblemSource
from nlp_framework.registry.loader import describe_error, run_file
from nlp_framework.registry.solver import Solver


class PluginWarning(UserWarning):
    """An installed plugin could not be loaded. The others were."""


class _Offer(NamedTuple):
    label: str
    solvers: list[Solver]
    sources: list[ProblemSource]


class Registry:
    def __init__(self) -> None:
        self.manager = pluggy.PluginManager(hooks.PROJECT)
        self.manager.add_hookspecs(hooks)
        self.broken: dict[str, str] = {}
        """The installed plugins that could not be loaded, and why."""
        self.by_name: dict[str, Solver] = {}
        """Names and aliases that are not in dispute. Empty until the first look-up."""
        self._offers: dict[Any, _Offer] = {}
        self._disputes: dict[str, str] = {}
        self._files: dict[Path, ModuleType] = {}
        self._discovered = False
        self._lock = threading.RLock()

    def discover(self) -> None:
        with self._lock:
            if self._discovered:
                return
            self._discovered = True
            from importlib.metadata import entry_points

            for entry in dict.fromkeys(entry_points(group=hooks.PROJECT)):
                label = f"{entry.name} ({entry.value})" if entry.name != entry.value else entry.name
                try:
                    self._add(entry.load(), label)
                except (Exception, SystemExit) as error:
                    self.broken[label] = _cause(error)
                except KeyboardInterrupt:
                    self._discovered = False  # so that the next look-up loads the rest
                    raise
            self._index()
        for label, cause in self.broken.items():
            warnings.warn(f"The plugin {label} could not be loaded: {cause}", PluginWarning, stacklevel=2)

    def register(self, plugin: Any) -> None:
        self.discover()
        if isinstance(plugin, str | os.PathLike):
            module = self._load_file(Path(plugin))
            try:
                return self.register(module)
            except PluginError:
                self._files.pop(Path(plugin).resolve(), None)  # so that the file is read again once it is mended
                raise
        with self._lock:
            if id(plugin) in self._offers:
                return
            label = _label(plugin)
            try:
                self._add(plugin, label)
            except (Exception, SystemExit) as error:
                raise PluginError(f"The plugin {label} could not be loaded: {_cause(error)}") from error
            known = dict(self._disputes)
            self._index()
            for name, message in self._disputes.items():
                if known.get(name) != message:
                    self.unregister(plugin)
                    raise PluginError(message)

    def unregister(self, plugin: Any) -> None:
        if isinstance(plugin, str | os.PathLike):
            plugin = self._files.pop(Path(plugin).resolve(), None) or self.solver(str(plugin))
        with self._lock:
            if self._offers.pop(id(plugin), None) is None:
                raise PluginError(f"{_label(plugin)} was not registered as a plugin of its own.")
            self.manager.unregister(plugin)
            self._index()

    def _add(self, plugin: Any, label: str) -> None:
        if self.manager.is_registered(plugin):
            return
        try:
            self.manager.register(plugin, name=f"{label} at {id(plugin)}")
            self.manager.check_pending()
            solvers, sources = (self._ask(plugin, hook) for hook in ("nlp_solvers", "nlp_problem_sources"))
            if solvers is None and sources is None:
                members = [plugin] if isinstance(plugin, Solver) else getattr(plugin, "__dict__", {}).values()
                solvers = [member for member in members if isinstance(member, Solver)]
                if not solvers:
                    raise PluginError("it has no solver made with @nlp.solver, and no hook marked @nlp.hookimpl")
            for item in solvers or ():
                if not isinstance(item, Solver):
                    raise PluginError(f"nlp_solvers returned {item!r:.60}, which was not made with @nlp.solver")
            for item in sources or ():
                if not (callable(getattr(item, "names", None)) and callable(getattr(item, "load", None))):
                    raise PluginError(f"nlp_problem_sources returned {item!r:.60}, which lacks names() or load()")
        except BaseException:
            if self.manager.is_registered(plugin):
                self.manager.unregister(plugin)
            raise
        self._offers[id(plugin)] = _Offer(label, solvers or [], sources or [])

    def _ask(self, plugin: Any, hook: str) -> list[Any] | None:
        # One plugin at a time, so that a failure costs that plugin alone.
        for implementation in getattr(self.manager.hook, hook).get_hookimpls():
            if implementation.plugin is plugin:
                answer = implementation.function()
                return [answer] if isinstance(answer, Solver) else list(answer or ())
        return None

    def _index(self) -> None:
        owners: dict[str, tuple[Solver, str]] = {}
        self._disputes = {}
        for offer in self._offers.values():
            for solver in offer.solvers:
                for name in (solver.name, *solver.aliases):
                    first, label = owners.setdefault(name, (solver, offer.label))
                    if first is not solver:
                        both = f"{label} and {offer.label}"
                        self._disputes[name] = f"Two plugins have a solver named '{name}': {both}. Rename one."
        # In place: solve() keeps a reference to it.
        current = {name: solver for name, (solver, _) in owners.items() if name not in self._disputes}
        self.by_name.update(current)
        for name in self.by_name.keys() - current.keys():
            del self.by_name[name]

    def _load_file(self, path: Path) -> ModuleType:
        resolved = path.resolve()
        if resolved not in self._files:
            name = f"nlp_plugin_{path.stem}_{sha256(os.fsencode(resolved)).hexdigest()[:8]}"
            if not resolved.is_file() or importlib.util.spec_from_file_location(name, resolved) is None:
                raise PluginError(f"The plugin {path} {'is not a Python file' if path.exists() else 'does not exist'}.")
            try:
                self._files[resolved] = run_file(name, resolved, resolved.read_bytes())
            except (Exception, SystemExit) as error:
                raise PluginError(f"The plugin {path} could not be loaded: {_cause(error, resolved)}") from error
        return self._files[resolved]

    def module_of(self, resolved: Path) -> ModuleType | None:
        """The module of a file that is registered as a plugin."""
        return self._files.get(resolved)

    def solver(self, name: str) -> Solver:
        self.discover()
        found = self.by_name.get(name) or self.by_name.get(name.lower())
        if found is not None:
            return found
        if name in self._disputes:
            raise PluginError(self._disputes[name])
        hint = suggestion(name, self.by_name) or " 'nlp solvers' lists them."
        broken = f" These plugins could not be loaded: {', '.join(self.broken)}." if self.broken else ""
        raise PluginError(f"There is no solver named '{name[:60]}'.{hint}{broken}")

    def solvers(self) -> list[Solver]:
        self.discover()
        for message in self._disputes.values():
            raise PluginError(message)
        return list(dict.fromkeys(solver for offer in self._offers.values() for solver in offer.solvers))

    def sources(self) -> list[ProblemSource]:
        """The latest first, so that a plugin can take over a file format."""
        self.discover()
        return [source for offer in reversed(self._offers.values()) for source in offer.sources]


def _label(plugin: Any) -> str:
    if isinstance(plugin, Solver):
        return f"{plugin.function.__module__}.{getattr(plugin.function, '__qualname__', plugin.name)}"
    if isinstance(plugin, ModuleType) and plugin.__name__.startswith("nlp_plugin_"):
        return str(plugin.__file__)
    return str(getattr(plugin, "__name__", type(plugin).__name__))


def _cause(error: BaseException, file: Path | None = None) -> str:
    if isinstance(error, PluginError):
        return str(error)
    binary = any(sign in str(error) for sign in ("binary incompatibility", "C function", "C variable"))
    advice = " It was compiled against another version of nlp-framework and must be rebuilt." if binary else ""
    return f"{describe_error(error, file)}{advice}"


registry = Registry()


def register(plugin: Any) -> Any:
    """Add a solver, a module with solvers or hooks, or the path of such a file. Returns it."""
    registry.register(plugin)
    return plugin


def unregister(plugin: Any) -> None:
    """Undo `register`."""
    registry.unregister(plugin)


def solvers() -> list[Solver]:
    """Every solver, in the order of registration."""
    return registry.solvers()

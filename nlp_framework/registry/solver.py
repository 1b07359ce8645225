"""`Solver`, and the decorator that makes one."""

import inspect
import re
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from typing import Any

from nlp_framework.errors import PluginError, suggestion
from nlp_framework.problem.problem import Problem
from nlp_framework.registry.options import COMMON, REQUIRED, SAS_NAMES, Option, options_of

KINDS = ("bounds", "linear", "nonlinear")
NEEDS = ("objective", "residuals")
STORAGES = ("dense", "sparse")


class Solver:
    """A function that takes a `Run`, with its name and what it can take."""

    def __init__(
        self,
        function: Callable[..., Any],
        name: str,
        needs: str,
        handles: Iterable[str],
        aliases: Iterable[str],
        storage: str = "dense",
    ) -> None:
        if not callable(function):
            raise PluginError(f"The solver {name!r:.60} must be a function that takes a Run, not {function!r:.60}.")
        self.function = function
        self.name = name
        self.needs = needs
        self.storage = storage
        self.handles = frozenset([handles] if isinstance(handles, str) else handles)
        self.aliases = (aliases,) if isinstance(aliases, str) else tuple(aliases)
        self.__doc__ = function.__doc__
        for word in (name, *self.aliases):
            if not isinstance(word, str) or not re.fullmatch(r"[^\[\],=\x00-\x1f]+", word) or word != word.strip():
                raise PluginError(f'{word!r:.60} cannot name a solver. Write @nlp.solver("name"), without [ ] , or =.')
        if needs not in NEEDS:
            raise PluginError(f"The solver '{name}' has needs={needs!r}; the choices are {' and '.join(NEEDS)}.")
        if storage not in STORAGES:
            raise PluginError(f"The solver '{name}' has storage={storage!r}; the choices are {' and '.join(STORAGES)}.")
        for kind in self.handles.difference(KINDS):
            raise PluginError(f"The solver '{name}' handles '{kind}'; the choices are {', '.join(KINDS)}.")

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        return self.function(*arguments, **options)

    def __repr__(self) -> str:
        return f"<Solver '{self.name}'>"

    @property
    def summary(self) -> str:
        """The first paragraph of the function's docstring."""
        return " ".join(inspect.cleandoc(self.__doc__ or "").partition("\n\n")[0].split())

    @cached_property
    def options(self) -> Mapping[str, Option]:
        return options_of(self.function)

    def objection(self, problem: Problem) -> str | None:
        """Why it cannot take the problem, or None if it can."""
        if self.needs == "residuals" and not problem.least_squares:
            return "its objective is not a sum of squares"
        if len(self.handles) == len(KINDS):
            return None
        kinds = problem.constraint_kinds - self.handles
        words = [kind if kind == "bounds" else f"{kind} constraints" for kind in KINDS if kind in kinds]
        return f"it has {' and '.join(words)}" if words else None

    def check_options(self, given: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
        """The solver's own options and those common to all, checked. None leaves a common option at its default."""
        own, common = {}, {}
        for name, value in given.items():
            if name in self.options:
                own[name] = self.options[name].check(value, self.name)
            name = name if name in self.options else SAS_NAMES.get(name, name)
            if name in COMMON and name not in self.options:
                if value is not None:
                    common[name] = COMMON[name].check(value, self.name)
            elif name not in self.options:
                hint = suggestion(name, [*self.options, *COMMON])
                listing = f" Its own options are: {', '.join(self.options) or 'none'}."
                raise PluginError(f"The solver '{self.name}' has no option '{name}'.{hint or listing}")
        for name in self._required:
            if name not in own:
                raise PluginError(f"The solver '{self.name}' needs the option '{name}'.")
        return own, common

    @cached_property
    def _required(self) -> list[str]:
        return [name for name, option in self.options.items() if option.default is REQUIRED]


def solver(
    name: str,
    *,
    needs: str = "objective",
    handles: Iterable[str] = (),
    aliases: Iterable[str] = (),
    storage: str = "dense",
) -> Callable[[Callable[..., Any]], Solver]:
    """Make a solver of a function that takes a `Run`. Its keyword-only arguments are its options.

    `needs="residuals"` keeps it to least squares. `handles` lists the constraints that it respects, from "bounds",
    "linear" and "nonlinear"; it is never given a problem with others. With `storage="sparse"` its `Run` gives sparse
    matrices.
    """
    if not isinstance(name, str):
        raise PluginError('A solver needs a name: write @nlp.solver("name").')
    return lambda function: Solver(function, name, needs or "objective", handles, aliases, storage)

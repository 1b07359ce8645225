"""The problem source for `cutest:NAME`: the CUTEst collection, in the S2MPJ translation that optiprofiler ships."""

from __future__ import annotations

import importlib.util
import io
import re
import sys
from collections.abc import Mapping
from contextlib import redirect_stdout
from fnmatch import fnmatchcase
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

import nlp_framework as nlp
from nlp_framework import limits
from nlp_framework.errors import ProblemError, missing_extra, suggestion
from nlp_framework.registry.listing import Listed, listed
from nlp_peers.cutest_groups import Array, Groups, Objective, is_linear
from nlp_peers.cutest_table import sizes

_Number = int | float | np.integer | np.floating

_PREFIX = "cutest:"
_INFINITY = 1e20  # SIF's convention for an absent bound
# S2MPJ takes a problem's SIF parameters by position. Their names, types and defaults stand only in its text.
_ARGUMENT = re.compile(r"v_\['([^']+)'\] = (int|float)\(([^()]+)\);.*\n\s*else:\s*v_\['\1'\] = \2\(args\[\d+\]\)")


class CutestSource:
    """Loads `cutest:NAME`. Constants set the problem's SIF parameters: `nlp.load("cutest:ARWHEAD", n=100)`."""

    def names(self) -> list[str]:
        """No names: over a thousand problems, some slow to build, would swamp the catalog."""
        return []

    def load(self, spec: str, constants: Mapping[str, object]) -> nlp.Problem | None:
        """The problem that `spec` names, or None if `spec` is not for this source."""
        if (name := _pattern(spec)) is None:
            return None
        if _is_pattern(name):
            found = self.search(spec) or []
            raise ProblemError(f"'{spec}' is a pattern, not one problem. Name one, such as '{found[0].spec}'.")
        path = _problem_file(name)
        return _as_problem(_build(path, _arguments(path, constants)), _PREFIX + path.stem)

    def search(self, spec: str) -> list[Listed] | None:
        """The problems whose names match, at their default sizes. None is built."""
        if (pattern := _pattern(spec)) is None:
            return None
        if _is_pattern(pattern):
            folder = _folder(f"Searching '{spec}'")
            names = [path.stem for key, path in _files(folder).items() if fnmatchcase(key, pattern.upper())]
        else:
            path = _problem_file(pattern)
            folder, names = path.parent, [path.stem]
        table = sizes(folder)
        found = [Listed(_PREFIX + name, _PREFIX + name, *table[name]) for name in names if name in table]
        if not found and not _is_pattern(pattern):
            # No table has it. Loading it gives its size, or says why it cannot be built.
            label = _PREFIX + path.stem
            return [listed(label, label, _as_problem(_build(path, []), label))]
        if not found:
            raise ProblemError(f"No CUTEst problem matches '{spec[:200]}'. 'nlp problems cutest' lists them.")
        return sorted(found, key=lambda entry: re.sub(r"\d+", lambda digits: digits[0].zfill(9), entry.spec.upper()))


def _pattern(spec: str) -> str | None:
    """What follows the prefix, or None if `spec` is not for this source."""
    if spec.lower() == _PREFIX.rstrip(":"):
        return "*"
    return spec[len(_PREFIX) :] if spec.lower().startswith(_PREFIX) else None


def _is_pattern(name: str) -> bool:
    return any(sign in name for sign in "*?[")


def _folder(purpose: str) -> Path:
    # Only S2MPJ's files are needed. Importing optiprofiler itself would load pandas and Matplotlib.
    package = importlib.util.find_spec("optiprofiler")
    folder = (
        Path(package.origin).parent / "problem_libs/s2mpj/src/python_problems" if package and package.origin else None
    )
    if folder is None or not folder.is_dir():
        raise missing_extra("cutest", purpose)
    return folder


def _files(folder: Path) -> dict[str, Path]:
    return {path.stem.upper(): path for path in folder.glob("[!_]*.py")}


def _problem_file(name: str) -> Path:
    files = _files(_folder(f"Loading '{_PREFIX}{name}'"))
    if name.upper() not in files:
        nearest = suggestion(name, sorted(path.stem for path in files.values()))
        raise ProblemError(f"{_PREFIX}{name}: S2MPJ has no problem of this name.{nearest}")
    return files[name.upper()]


def _arguments(path: Path, constants: Mapping[str, object]) -> list[float]:
    """The positional arguments that give `constants` their values and leave the other SIF parameters alone."""
    if not constants:
        return []
    label = _PREFIX + path.stem
    declared = _ARGUMENT.findall(path.read_text(encoding="utf-8"))
    names = [name.upper() for name, _, _ in declared]
    values = [float(default) for _, _, default in declared]
    for key, value in constants.items():
        if key.upper() not in names:
            takes = ", ".join(names) or "none"
            raise ProblemError(f"{label} has no constant '{key}' (it takes {takes}).{suggestion(key, names)}")
        position = names.index(key.upper())
        if isinstance(value, bool) or not isinstance(value, _Number) or not -_INFINITY < value < _INFINITY:
            raise ProblemError(f"{label}: the constant '{key}' must be a finite number, not {value!r}.")
        number = float(value)
        if declared[position][1] == "int" and not (number.is_integer() and abs(number) <= limits.PARAMETERS):
            raise ProblemError(
                f"{label}: the constant '{key}' must be a whole number of at most {limits.PARAMETERS:,}, not {value!r}."
            )
        values[position] = number
    return values


def _import_file(name: str, path: Path) -> ModuleType:
    spec = importlib.util.spec_from_file_location(name, path)
    if spec is None or spec.loader is None:
        raise ImportError(f"cannot import {path}")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def _build(path: Path, arguments: list[float]) -> Any:
    """S2MPJ's own object for a problem."""
    cannot = f"{_PREFIX}{path.stem}: S2MPJ cannot build this problem" + (" with these constants" if arguments else "")
    try:
        with redirect_stdout(io.StringIO()), np.errstate(all="ignore"):
            if "s2mpjlib" not in sys.modules:  # every problem file imports it by this name
                sys.modules["s2mpjlib"] = _import_file("s2mpjlib", path.parent.parent / "s2mpjlib.py")
            sif_class = getattr(_import_file(path.stem, path), path.stem)
            sif = sif_class(*arguments)
            sif.getglobs()
    except Exception as error:
        raise ProblemError(f"{cannot} ({type(error).__name__}: {error}).") from error
    if sif.n < 1:
        raise ProblemError(f"{cannot} (it has no variables).")
    # Its class belongs to this call alone and cannot be imported, so a copy in another process is built afresh.
    sif_class.__reduce__ = lambda _: (_build, (path, arguments))
    return sif


def _as_problem(sif: Any, name: str) -> nlp.Problem:
    from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

    groups = np.asarray(getattr(sif, "congrps", []), dtype=np.intp)
    lower, upper = _limits(getattr(sif, "clower", [])), _limits(getattr(sif, "cupper", []))
    linear = np.array([is_linear(sif, group) for group in groups], dtype=bool)
    constraints: list[Any] = []
    if linear.any():
        rows, origin = Groups(sif, groups[linear]), np.zeros(sif.n)
        offset = rows.values(origin)
        constraints.append(LinearConstraint(rows.jacobian(origin), lower[linear] - offset, upper[linear] - offset))
    if not linear.all():
        rows = Groups(sif, groups[~linear])
        derivatives = {"jac": rows.jacobian, "hess": rows.hessian, "finite_diff_jac_sparsity": rows.sparsity}
        constraints.append(NonlinearConstraint(rows.values, lower[~linear], upper[~linear], **derivatives))
    objective = Objective(sif)
    return nlp.Problem.from_functions(
        np.ravel(sif.x0).astype(float),
        objective=objective.value,
        gradient=objective.gradient,
        hessian=objective.hessian,
        bounds=Bounds(_limits(sif.xlower), _limits(sif.xupper)),
        constraints=constraints,
        name=name,
    )


def _limits(values: Any) -> Array:
    flat = np.ravel(values).astype(float)
    return np.where(np.abs(flat) >= _INFINITY, np.copysign(np.inf, flat), flat)

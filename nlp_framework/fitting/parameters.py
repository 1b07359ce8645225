"""The arguments `start`, `bounds` and `fixed`, as the `parameters` of a problem file."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from nlp_framework.errors import ProblemError, suggestion
from nlp_framework.expressions.syntax import free_names
from nlp_framework.files.table import Table
from nlp_framework.problem.reader import is_list


def read_start(start: Any, formula: Any, table: Table, others: Iterable[Any]) -> dict[str, Any]:
    """A sequence gives the parameters in the order in which the formula first names them.

    `others` are the mappings that define names which are not parameters.
    """
    if is_list(start) and isinstance(formula, str):
        taken = {name for names in others if isinstance(names, Mapping) for name in names}
        names = [name for name in free_names(formula) if name not in taken and table.find(name) is None]
        if len(names) != len(start):
            raise ProblemError(
                f"'start' has {len(start)} values, but the formula has {len(names)} names that are not columns: "
                f"{', '.join(names[:20]) or 'none'}. To name them yourself, give a mapping."
            )
        return dict(zip(names, start, strict=True))
    if not isinstance(start, Mapping) and not hasattr(start, "to_dict"):
        raise ProblemError(
            f"'start' must map each parameter's name to a value, as {{'a': 1, 'b': 0.1}} does, not {start!r:.60}."
        )
    return dict(start)


def merge(start: dict[str, Any], bounds: Any, fixed: Any) -> dict[str, Any]:
    """`fixed` is a name, several, or a mapping to values. `bounds` maps names to pairs, or is SciPy's."""
    parameters = dict(start)

    def amend(argument: str, name: Any, **fields: Any) -> None:
        if not isinstance(name, str) or name not in parameters:
            hint = suggestion(name, map(str, parameters))
            raise ProblemError(f"'{argument}' names {name!r:.60}, which has no start.{hint}")
        entry = parameters[name] if isinstance(parameters[name], Mapping) else {"start": parameters[name]}
        fields = {key: value for key, value in fields.items() if value is not None}
        for key in fields.keys() & entry.keys() & {"lower", "upper"}:
            raise ProblemError(f"The {key} bound of '{name}' is given twice: in 'start' and in 'bounds'.")
        parameters[name] = {**entry, **fields}

    if isinstance(fixed, Mapping):
        for name, value in fixed.items():
            if isinstance(value, bool | np.bool_):
                raise ProblemError(
                    f"'fixed' takes names, or maps them to their values, but gives {value} for '{name}'."
                )
            parameters.setdefault(name, value)
            amend("fixed", name, start=value, fixed=True)
    elif fixed is not None:
        for name in fixed if isinstance(fixed, Iterable) and not isinstance(fixed, str) else [fixed]:
            amend("fixed", name, fixed=True)
    for name, pair in _by_name(bounds, list(start)).items():
        if not isinstance(pair, tuple | list | np.ndarray) or np.ndim(np.asarray(pair, object)) < 1 or len(pair) != 2:
            raise ProblemError(f"The bounds of '{name}' must be (lower, upper), with None for none, not {pair!r:.60}.")
        amend("bounds", name, lower=pair[0], upper=pair[1])
    return parameters


def _by_name(bounds: Any, names: list[str]) -> Mapping[str, Any]:
    if bounds is None or isinstance(bounds, Mapping):
        return bounds or {}
    # curve_fit's (lowers, uppers) and minimize's pairs look alike for two parameters, so neither is guessed at.
    if hasattr(bounds, "lb") and np.size(bounds.lb) in (1, len(names)) and np.size(bounds.ub) in (1, len(names)):
        lower, upper = (np.broadcast_to(side, len(names)).tolist() for side in (bounds.lb, bounds.ub))
        return dict(zip(names, zip(lower, upper, strict=True), strict=True))
    raise ProblemError(
        "'bounds' must map names to pairs, as {'a': (0, None)} does, or be a scipy.optimize.Bounds for the "
        f"{len(names)} parameters of 'start'."
    )

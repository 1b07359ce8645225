"""Two studies side by side: which runs were lost, gained, or changed in cost."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Literal

from nlp_framework.errors import NlpError
from nlp_framework.harness.judging import Target, recorded_iterations
from nlp_framework.harness.study import Study

Cost = Literal["evaluations", "iterations", "seconds"]
CHANGES = ("lost", "dearer", "gained", "cheaper", "removed", "added")

# A difference no larger than this is no change, whatever its ratio.
_SLACK = {"evaluations": 2, "iterations": 1, "seconds": 1e-3}
_IDENTITY = ("problem", "start", "variant", "replicate", "solver")


def compare(old: Study, new: Study, cost: Cost, threshold: float, allowed: int) -> dict[str, Any]:
    """A run is dearer past `threshold` times its old cost. More than `allowed` lost or dearer are a regression."""
    for study in (old, new):
        if study.missing:
            raise NlpError(
                f"{study._label} lacks {study.missing:,} of its runs. The command that began it finishes it."
            )
    altered = [name for name, info in new.problems.items() if old.problems.get(name, info).hashes != info.hashes]
    before, after = (_runs(study, _yardsticks(study, old, new, altered), cost) for study in (old, new))
    if len(old.solvers) == len(new.solvers) == 1:  # one solver against its successor, whatever their names
        before = {(*key[:-1], *new.solvers): run for key, run in before.items()}
    if not before.keys() & after.keys():
        raise NlpError(f"{old._label} and {new._label} have no run in common: no problem with the same solver.")
    changes: dict[str, list[dict[str, Any]]] = {change: [] for change in CHANGES}
    for key in before | after:
        if change := _change(before.get(key), after.get(key), cost, threshold):
            run = dict(zip(_IDENTITY, key, strict=True))
            changes[change].append(run | {"old": before.get(key), "new": after.get(key)})
    return {
        "regression": len(changes["lost"]) + len(changes["dearer"]) > allowed,
        "compared": len(before.keys() & after.keys()),
        "cost": cost,
        "threshold": threshold,
        "altered_problems": altered,
        **changes,
    }


def _yardsticks(study: Study, old: Study, new: Study, altered: list[str]) -> dict[str, Target]:
    """One target for both sides. Against the best in its own study, a solver that got worse would still be best."""
    targets = dict(study._targets)
    for name in (old.problems.keys() & new.problems.keys()) - set(altered):
        first, second = old._targets[name], new._targets[name]
        best = min(second, first, key=_rank)
        targets[name] = replace(
            best, tolerance=first.tolerance, allowed_violation=first.allowed_violation, rule=first.rule
        )
    return targets


def _rank(target: Target) -> tuple[int, float]:
    return (0, 0) if target.status else (2, 0) if target.objective is None else (1, target.sign * target.objective)


def _runs(study: Study, targets: Mapping[str, Target], cost: Cost) -> dict[tuple[Any, ...], dict[str, Any]]:
    runs = {}
    for record, _, _ in study._judged(targets, history=False):
        spent: Any = recorded_iterations(record) if cost == "iterations" else record[cost]
        if cost == "evaluations":
            spent = None if spent["function"] is None else sum(spent.values())
        run = {name: record[name] for name in ("solved", "outcome", "status", "objective")}
        runs[tuple(record[name] for name in _IDENTITY)] = run | {"cost": spent}
    return runs


def _change(old: Mapping[str, Any] | None, new: Mapping[str, Any] | None, cost: Cost, threshold: float) -> str | None:
    if old is None or new is None:
        return "added" if old is None else "removed"
    if old["solved"] != new["solved"]:
        return "lost" if old["solved"] else "gained"
    if not old["solved"] or None in (old["cost"], new["cost"]) or abs(new["cost"] - old["cost"]) <= _SLACK[cost]:
        return None
    if new["cost"] > threshold * old["cost"]:
        return "dearer"
    return "cheaper" if old["cost"] > threshold * new["cost"] else None

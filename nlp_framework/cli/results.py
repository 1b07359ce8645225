"""A result and its history, as text."""

import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import nlp_framework as nlp
from nlp_framework.cli.output import cell, explain, print_folded, print_table, say, warn
from nlp_framework.cli.tables import terminal_width

if TYPE_CHECKING:
    from nlp_framework.inference.summary import Grid

MOST_LISTED = 200

# Marks are printed beside the iteration and the count of active constraints, as SAS prints them.
_NOT_COLUMNS = ("iteration", "restarts", "evaluations", "active", "released", "singular", "gradients")


@contextmanager
def blaming_plugins(solver: str) -> Iterator[None]:
    """Turn an exception in a plugin's code into one message that says where it was raised."""
    try:
        yield
    except (nlp.NlpError, MemoryError):
        raise
    except Exception as error:
        frame = traceback.extract_tb(error.__traceback__)[-1]
        place = f"{frame.filename}, line {frame.lineno}"
        raise nlp.PluginError(f"Running '{solver}' raised {type(error).__name__}: {error} ({place}).") from error


def print_result(result: nlp.Result, quietly: bool = False) -> None:
    """With `quietly`, only the warnings, which go to standard error."""
    for warning in result.warnings:
        warn(warning)
    if quietly:
        return
    methods = "" if result.methods == [result.solver] else f" ({', then '.join(result.methods)})"
    explain(f"{cell(result.problem)}: {result.status} by {result.solver}{methods}, stopped by '{result.stop}'")
    print_folded(result.message)
    say()
    rows = [(name, value, *_bound(result, name)) for name, value in list(result.parameters.items())[:MOST_LISTED]]
    bounded = any(row[2] for row in rows)
    print_table(
        ["parameter", "value", "", "multiplier"][: 4 if bounded else 2],
        (row[: 4 if bounded else 2] for row in rows),
        10,
    )
    _say_rest(len(result.parameters))
    if result.constraints:
        say()
        print_table(
            ["constraint", "value", "", "multiplier"],
            [
                (name, entry["value"], "active" if entry["active"] else "", entry["multiplier"])
                for name, entry in list(result.constraints.items())[:MOST_LISTED]
            ],
            10,
        )
        _say_rest(len(result.constraints))
    say()
    explain(f"objective {result.objective:.12g}, violation {result.violation:.2g}, optimality {result.optimality:.2g}")
    function, gradient, hessian = result.evaluations
    explain(
        f"{result.iterations} iterations; {function} function, {gradient} gradient and {hessian} Hessian evaluations; "
        f"{result.seconds * 1e3:.3g} ms"
    )


def print_blocks(blocks: Sequence["str | Grid"]) -> None:
    """A fit's summary as it is, but for any table that is too wide for the terminal."""
    from nlp_framework.inference.summary import as_text

    for number, block in enumerate(filter(None, blocks)):
        text, width = as_text([block]), terminal_width()
        if number:
            say()
        if width is None or isinstance(block, str) or max(map(len, text.split("\n"))) <= width:
            print_folded(text)
        else:
            print_table(block.rows[0], block.rows[1:])


def _bound(result: nlp.Result, name: str) -> tuple[str, float | None]:
    return (
        ("at bound", result.multipliers[name]) if name in result.multipliers and name in result.active else ("", None)
    )


def _say_rest(count: int) -> None:
    if count > MOST_LISTED:
        say(f"... and {count - MOST_LISTED:,} more, which --json prints")


def print_history(result: nlp.Result) -> None:
    rows = result.history
    if not rows:
        return
    explain(_summary("Start", rows[0]))
    present = dict.fromkeys(name for row in rows for name, value in row.items() if value is not False)
    if not any(row.get("violation") for row in rows):
        present.pop("violation", None)
    first = [name for name in ("objective", "change", "max_gradient") if name in present]
    columns = first + [name for name in present if name not in (*_NOT_COLUMNS, *first)]
    say()
    print_table(
        ["iteration", "restarts", "calls", "active", *(name.replace("_", " ") for name in columns)],
        [
            (
                f"{row['iteration']}{'*' if row.get('singular') else ' '}",
                row["restarts"],
                row["evaluations"],
                str(row.get("active", "")) + ("'" if row.get("released") else " "),
                *(
                    cell(
                        row.get(name) or None if type(row.get(name)) is bool else row.get(name),
                        10 if name == "objective" else 4,
                    )
                    for name in columns
                ),
            )
            for row in rows
        ],
        left=0,
    )
    if "singular" in present:
        explain("* the step came from a Hessian, or an approximation to it, that was singular")
    if "indefinite" in present:
        explain("indefinite: the step came from a Hessian with a negative eigenvalue")
    if "released" in present:
        say("' a constraint was released from the working set")
    say()
    explain(_summary("End", rows[-1]))
    say()


def _summary(title: str, row: dict[str, Any]) -> str:
    parts = [f"{row['active']}{'+' if row.get('released') else ''} active constraints"] if "active" in row else []
    labels = {"objective": "objective", "max_gradient": "largest gradient", "radius": "radius"}
    if row["iteration"]:
        labels |= {name: name.replace("_", " ") for name in ("lambda", "rho", "ridge", "slope", "predicted")}
    parts += [f"{label} {cell(row[name], 10)}" for name, label in labels.items() if name in row]
    return f"{title}: {', '.join(parts)}"
